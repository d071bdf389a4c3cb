/** Zod's codecs, which Standard Schema does not cover. A codec's output is the app's value, and its input is sent. */
import type { Eventually } from "../internal/eventually.ts";
import type { Schema } from "../types.ts";
import type { Payload } from "./zod_async.ts";

interface ZodNode {
  readonly _zod?: {
    readonly def: Record<string, unknown>;
    run(payload: Payload, context: { direction: "backward"; async: true }): Eventually<Payload>;
  };
}

/** The members of a definition that hold other schemas. `CodecKinds` in http/declared.ts must agree. */
const CHILDREN = ["element", "innerType", "valueType", "left", "right", "options", "items"];

const known = new WeakMap<Schema, boolean>();

/** Whether the schema has a codec, and no transform, which Zod cannot run backwards. */
export function isEncoding(schema: Schema): boolean {
  let result = known.get(schema);
  if (result === undefined) {
    const definitions = [...reachableFrom(schema as ZodNode)].map((node) => node._zod!.def);
    result = definitions.some((def) => def.reverseTransform) && !definitions.some(({ type }) => type === "transform");
    known.set(schema, result);
  }
  return result;
}

/** Encodes one of the app's values for sending. Returns `undefined` if the value does not fit the schema. */
export async function encode(schema: Schema, value: unknown): Promise<{ value: unknown } | undefined> {
  const result = await (schema as ZodNode)._zod!.run({ value, issues: [] }, { direction: "backward", async: true });
  return result.issues.length === 0 ? result : undefined;
}

function reachableFrom(node: ZodNode | undefined, seen = new Set<ZodNode>()): Set<ZodNode> {
  const def = node?._zod?.def;
  if (!def || seen.has(node)) return seen;
  seen.add(node);
  const inner = def.type === "lazy" ? (node._zod as { innerType?: unknown }).innerType : [def.in, def.out];
  const children = [inner, Object.values(def.shape ?? {}), ...CHILDREN.map((name) => def[name])];
  for (const child of children.flat()) reachableFrom(child as ZodNode | undefined, seen);
  return seen;
}
