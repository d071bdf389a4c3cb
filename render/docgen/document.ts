/** The parts of OpenAPI 3.1 that Psi writes. */
import type { Route, Schema } from "../../mod.ts";
import type { JsonSchema } from "../../router/schema/outline.ts";

/** A router, as far as documentation needs one. */
export interface Documented {
  /** Every route, through all mounts. */
  routes(): readonly Route[];
}

/** What a document says besides its routes. */
export interface OpenApiOptions {
  /** The API's name. */
  readonly title: string;
  /** The API's own version. */
  readonly version: string;
  /** An introduction. */
  readonly description?: string;
  /** Where the API is served. A URL may be relative, such as `/api`. */
  readonly servers?: readonly { readonly url: string; readonly description?: string }[];
  /** OpenAPI's Security Scheme Objects, keyed by the names that routes use in their `security`. */
  readonly securitySchemes?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /** The schema of the JSON that `onError` sends, in place of a `Problem`. */
  readonly errorBody?: Schema;
}

/** An OpenAPI 3.1 document: plain data, to change or to write as JSON. */
export type OpenApiDocument = {
  /** The version of OpenAPI. */
  openapi: string;
  /** The title, version and description. */
  info: { title: string; version: string; description?: string };
  /** Where the API is served. */
  servers?: { url: string; description?: string }[];
  /** Operations by path and lower-case method. */
  paths: Record<string, Record<string, Record<string, unknown>>>;
  /** What the operations refer to. */
  components: { schemas: Record<string, object>; securitySchemes?: Record<string, object> };
};

export interface Parameter {
  name: string;
  in: "path" | "query" | "header" | "cookie";
  required: boolean;
  description?: string;
  style?: string;
  explode?: boolean;
  schema: JsonSchema;
}

export type Content = Record<string, { schema?: JsonSchema }>;

export interface Answer {
  description: string;
  headers?: Record<string, { description?: string; schema: JsonSchema }>;
  content?: Content;
}

export interface Server {
  url: string;
  variables?: Record<string, { default: string }>;
}

export type Operation = {
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: string[];
  deprecated?: boolean;
  servers?: Server[];
  security?: Record<string, string[]>[];
  parameters?: Parameter[];
  requestBody?: { required: boolean; content: Content };
  responses: Record<string, Answer>;
};

/** The methods that a path item has a field for. */
export const STANDARD_METHODS = ["GET", "PUT", "POST", "DELETE", "OPTIONS", "HEAD", "PATCH", "TRACE"];

/** The registered extension that holds the operations of all other methods. */
export const OTHER_METHODS = "x-oai-additionalOperations";
