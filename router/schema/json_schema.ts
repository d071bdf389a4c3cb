/** Describes any schema as JSON Schema, for reading text input and for documentation. */
import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import type { Schema } from "../types.ts";
import { BIGINT, DATE, type JsonSchema, outline } from "./outline.ts";

interface ZodNode {
  zodSchema: { _zod: { def: { type: string } } };
  jsonSchema: JsonSchema;
}

/** By default, libraries throw on whatever JSON has no type for. */
const LIBRARY_OPTIONS: Record<string, Record<string, unknown>> = {
  zod: {
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }: ZodNode) {
      const { type } = zodSchema._zod.def;
      Object.assign(jsonSchema, type === "date" ? DATE : type === "bigint" ? BIGINT : undefined);
    },
  },
  arktype: {
    fallback: {
      date: () => ({ ...DATE }),
      default({ base, domain, proto }: { base: JsonSchema; domain?: string; proto?: unknown }) {
        if (proto === File || proto === Blob) return { type: "string", format: "binary" };
        return domain === "bigint" ? { ...BIGINT } : base;
      },
    },
  },
};

/** A schema's input or output, in draft 2020-12. It never throws: a part that cannot be described allows anything. */
export function toJsonSchema(schema: Schema, side: "input" | "output"): JsonSchema {
  const { vendor, jsonSchema } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props>;
  try {
    return jsonSchema?.[side]({ target: "draft-2020-12", libraryOptions: LIBRARY_OPTIONS[vendor!] }) ?? outline(schema);
  } catch {
    return outline(schema);
  }
}

/** What a local `$ref` points at. */
export function resolveReference(root: JsonSchema, reference: string): JsonSchema | undefined {
  if (reference[0] !== "#") return undefined;
  let node: unknown = root;
  for (const step of reference.split("/").slice(1)) {
    node = (node as JsonSchema | undefined)?.[step.replaceAll("~1", "/").replaceAll("~0", "~")];
  }
  return node as JsonSchema | undefined;
}
