import type { Schema } from "../../mod.ts";
import { resolveReference, toJsonSchema } from "../../router/schema/json_schema.ts";
import { type JsonSchema, NATIVE } from "../../router/schema/outline.ts";
import { freeName } from "./path_template.ts";

export const SCHEMAS = "#/components/schemas/";

/** The keywords that hold schemas. Any other keyword may hold data that only looks like a schema. */
const HOLDS_SCHEMAS =
  /^(?:items|prefixItems|contains|(?:any|one|all)Of|not|if|then|else|(?:additional|unevaluated)(?:Properties|Items)|propertyNames|contentSchema)$/;
const HOLDS_NAMED_SCHEMAS = /^(?:properties|patternProperties|dependentSchemas)$/;
const DROPPED = ["$schema", "$id", "$defs", "definitions", NATIVE];

const PROBLEM_SCHEMA: JsonSchema = {
  type: "object",
  description: "An error, as RFC 9457 describes it.",
  properties: {
    type: { type: "string" },
    title: { type: "string", description: "The phrase of the status." },
    status: { type: "integer" },
    detail: { type: "string", description: "What went wrong this time." },
    code: { type: "string", description: "A stable identifier for programs." },
    errors: {
      type: "array",
      description: "What is wrong with the input.",
      items: {
        type: "object",
        properties: {
          in: { type: "string", enum: ["params", "query", "headers", "cookies", "body"] },
          path: { type: "string", description: "The field, dotted: items.0.name." },
          message: { type: "string" },
        },
        required: ["in", "path", "message"],
      },
    },
  },
  required: ["type", "title", "status"],
};

/** The named schemas of one document. A library's `$ref` is relative to its own schema, so embedding rewrites it. */
export class Components {
  readonly schemas = new Map<string, JsonSchema>();
  /** The body of an error that has no schema of its own, by media type. */
  readonly errorContent: Record<string, { schema: JsonSchema }>;
  readonly #names = new Map<string, string>();

  constructor(errorBody: Schema | undefined) {
    let schema = errorBody ? this.embed(errorBody, "output", "ErrorBody") : PROBLEM_SCHEMA;
    if (!schema.$ref) {
      const name = errorBody ? freeName("ErrorBody", this.schemas) : "Problem";
      this.schemas.set(name, schema);
      schema = { $ref: SCHEMAS + name };
    }
    this.errorContent = { [errorBody ? "application/json" : "application/problem+json"]: { schema } };
  }

  /** Converts a schema for an operation. Schemas that it refers to become components, named `hint` if unnamed. */
  embed(schema: Schema, side: "input" | "output", hint: string): JsonSchema {
    const root = toJsonSchema(schema, side);
    const hoist = (reference: string): string => {
      const target = resolveReference(root, reference);
      if (!target) return reference;
      const own = /^#\/(?:\$defs|definitions)\/(?!__)([^/]+)$/.exec(reference)?.[1];
      const identity = JSON.stringify([own, closure(root, target)]);
      let name = this.#names.get(identity);
      if (name === undefined) {
        const preferred = (own ?? hint).replace(/[^\w.-]+/g, "_");
        const sided = preferred + (side === "input" ? "Input" : "Output");
        name = freeName(own && this.schemas.has(preferred) ? sided : preferred, this.schemas);
        this.#names.set(identity, name);
        // Reserve the name first, since the schema may refer to itself.
        this.schemas.set(name, {}).set(name, mapReferences(target, hoist));
      }
      return SCHEMAS + name;
    };
    let recursive = false;
    closure(root, root, (target) => recursive ||= target === root);
    return recursive ? { $ref: hoist("#") } : mapReferences(root, hoist);
  }

  /** Follows an embedded schema's `$ref`, if it has one. */
  resolve(schema: JsonSchema): JsonSchema {
    return schema.$ref && this.schemas.get(schema.$ref.slice(SCHEMAS.length)) || schema;
  }
}

/** A schema and every schema that it refers to. Two schemas with one name are the same if their closures are. */
function closure(root: JsonSchema, start: JsonSchema, onTarget?: (target: JsonSchema) => void): JsonSchema[] {
  const found = [start];
  const copies = [];
  for (const node of found) {
    copies.push(mapReferences(node, (reference) => {
      const target = resolveReference(root, reference);
      if (!target) return reference;
      onTarget?.(target);
      if (!found.includes(target)) found.push(target);
      return String(found.indexOf(target));
    }));
  }
  return copies;
}

function mapReferences(node: JsonSchema, change: (reference: string) => string): JsonSchema {
  const map = (child: unknown): unknown => {
    if (Array.isArray(child)) return child.map(map);
    return typeof child === "object" && child !== null ? mapReferences(child as JsonSchema, change) : child;
  };
  return Object.fromEntries(
    Object.entries(withIntegerFormat(node)).filter(([keyword]) => !DROPPED.includes(keyword)).map(
      ([keyword, value]) => {
        if (keyword === "$ref") return [keyword, change(value as string)];
        if (!HOLDS_NAMED_SCHEMAS.test(keyword)) return [keyword, HOLDS_SCHEMAS.test(keyword) ? map(value) : value];
        return [
          keyword,
          Object.fromEntries(Object.entries(value as object).map(([name, child]) => [name, map(child)])),
        ];
      },
    ),
  );
}

/** Without a `format`, client generators assume that an integer has 32 bits. */
function withIntegerFormat(node: JsonSchema): JsonSchema {
  if (![node.type].flat().includes("integer") || node.format || node[NATIVE]) return node;
  return { ...node, format: node.minimum === -(2 ** 31) && node.maximum === 2 ** 31 - 1 ? "int32" : "int64" };
}
