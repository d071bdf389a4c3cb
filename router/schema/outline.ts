/** The structure of Valibot, Zod Mini and Zod 3 schemas, which have no Standard JSON Schema. */
import { isZod3, zod3Definition } from "./zod3.ts";

/** The keywords of JSON Schema that Psi reads. */
export interface JsonSchema {
  [keyword: string]: unknown;
  $ref?: string;
  $defs?: Record<string, JsonSchema>;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  required?: string[];
  items?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  allOf?: JsonSchema[];
}

/** Marks a value that JSON carries as one type and the schema wants as another. */
export const NATIVE = "x-native-type";
export const DATE: JsonSchema = { type: "string", format: "date-time", [NATIVE]: "date" };
export const BIGINT: JsonSchema = { type: "integer", [NATIVE]: "bigint" };

interface Definition extends Record<string, unknown> {
  type?: string;
  options?: unknown[];
  items?: unknown[];
}

const OPTIONAL = ["optional", "exact_optional", "nullish", "default", "prefault", "catch"];

/** Describes types and nesting, but no constraints. A lazy or recursive part of a schema allows anything. */
export function outline(schema: unknown, outer: readonly unknown[] = []): JsonSchema {
  if (outer.includes(schema)) return {};
  const inner = (child: unknown) => outline(child, [...outer, schema]);
  const definition = definitionOf(schema);
  const { type = "", options } = definition;
  if (["string", "number", "boolean", "null"].includes(type)) return { type };
  if (type === "date") return { ...DATE };
  if (type === "bigint") return { ...BIGINT };
  if (type === "file" || type === "blob") return { type: "string", format: "binary" };
  if (type === "array") return { type, items: inner(definition.item ?? definition.element) };
  if (type.endsWith("tuple")) return { type: "array", prefixItems: definition.items?.map(inner) };
  if (type === "record") {
    return { type: "object", additionalProperties: inner(definition.value ?? definition.valueType) };
  }
  if (type === "literal") return { enum: definition.values as unknown[] ?? [definition.literal] };
  if (type === "enum" || type === "picklist") return { enum: options ?? Object.values(definition.entries as object) };
  if (type === "union" || type === "variant") return { anyOf: options?.map(inner) };
  if (type.startsWith("intersect")) return { allOf: (options ?? [definition.left, definition.right]).map(inner) };
  if (type.includes("object")) {
    const entries = Object.entries((definition.entries ?? definition.shape ?? {}) as object);
    return {
      type: "object",
      properties: Object.fromEntries(entries.map(([name, child]) => [name, inner(child)])),
      ...definition.others ? { additionalProperties: inner(definition.others) } : {},
      required: entries.filter(([, child]) => !OPTIONAL.includes(definitionOf(child).type!)).map(([name]) => name),
    };
  }
  const wrapped = definition.wrapped ?? definition.innerType ?? definition.in;
  if (!wrapped) return {};
  return type === "nullable" || type === "nullish" ? { anyOf: [inner(wrapped), { type: "null" }] } : inner(wrapped);
}

function definitionOf(schema: unknown): Definition {
  if (isZod3(schema)) return zod3Definition(schema);
  const node = schema as { _zod?: { def: Definition }; "~standard"?: { vendor: string } } | undefined;
  return node?._zod?.def ?? (node?.["~standard"]?.vendor === "valibot" ? node as Definition : {});
}
