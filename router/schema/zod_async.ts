/**
 * Zod's Standard Schema method tries a synchronous run first, and drops any promise that it meets. An async refinement
 * then runs twice, and if it rejects, the dropped promise ends the process. Such schemas get one asynchronous run.
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isZod3, zod3Run } from "./zod3.ts";

type Run = StandardSchemaV1.Props["validate"];

export interface Payload {
  value: unknown;
  issues: unknown[];
}

interface ZodSchema extends StandardSchemaV1 {
  _zod: { def: Record<string, unknown>; run(payload: Payload, ctx: { async: boolean }): Payload | Promise<Payload> };
  clone(): ZodSchema;
}

/** The kinds of schema and check that run the user's own code, or whose inner schemas cannot be inspected. */
const CALLS_BACK = ["custom", "transform", "promise", "lazy"];

/** A safe way to run the schema, if it is Zod's and could meet a promise. */
export function singleRun(candidate: StandardSchemaV1): Run | undefined {
  if (isZod3(candidate)) return zod3Run(candidate) as Run | undefined;
  const schema = candidate as ZodSchema;
  if (!schema._zod?.run || !schema.clone || !callsBack(schema, new Set())) return undefined;
  // Only Zod can turn raw issues into messages. So patch a clone of the schema to return a finished run as its result.
  const wording = schema.clone();
  wording._zod.run = (payload) => payload.value as Payload;
  const word = wording["~standard"].validate;
  return (value) => {
    const run = schema._zod.run({ value, issues: [] }, { async: true });
    return run instanceof Promise ? run.then(word) : word(run);
  };
}

function callsBack(node: unknown, seen: Set<unknown>): boolean {
  if (typeof node !== "object" || node === null || seen.has(node)) return false;
  seen.add(node);
  const def = (node as Partial<ZodSchema>)._zod?.def;
  if (!def) return Object.values(node).some((child) => callsBack(child, seen));
  if (def.transform || CALLS_BACK.includes((def.check ?? def.type) as string)) return true;
  // Reading a default value would call the function that makes it.
  return Object.keys(def).some((key) => key !== "defaultValue" && callsBack(def[key], seen));
}
