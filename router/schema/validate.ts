/** The one step that runs a Standard Schema. */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { InputProblem, InputSource } from "../http/input_problem.ts";
import type { Schema } from "../types.ts";
import { singleRun } from "./zod_async.ts";

/** One thing that a schema found wrong. `path` is dotted, and empty for the value as a whole. */
export interface Problem {
  readonly path: string;
  readonly message: string;
  readonly issue?: unknown;
}

/** What the schema made of a value, or why it refused it. */
export type Validation<T> =
  | { readonly value: T; readonly problems?: undefined }
  | { readonly problems: readonly Problem[] };

/** A small body can have a problem in every other byte, and each problem takes a hundred bytes to describe. */
const MAX_PROBLEMS = 1000;

const runs = new WeakMap<Schema, (value: unknown) => unknown>();

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?.["~standard"]?.validate === "function";
}

/** Runs a schema. Returns a promise only if the schema does. */
export function validate<T>(schema: Schema<T>, value: unknown): Validation<T> | Promise<Validation<T>> {
  let run = runs.get(schema);
  if (!run) {
    const standard = (schema as StandardSchemaV1)["~standard"];
    runs.set(schema, run = singleRun(schema as StandardSchemaV1) ?? standard.validate.bind(standard));
  }
  const result = run(value) as StandardSchemaV1.Result<T> | Promise<StandardSchemaV1.Result<T>>;
  return result instanceof Promise ? result.then(toValidation) : toValidation(result);
}

/** Says which part of a request the problems are in. */
export function locate(source: InputSource, problems: readonly Problem[]): InputProblem[] {
  return problems.map(({ path, message, issue }) => withIssue({ in: source, path, message }, issue));
}

/** An issue may hold the input, so it must stay out of JSON. */
function withIssue<P extends Problem>(problem: P, issue: unknown): P {
  return Object.defineProperty(problem, "issue", { value: issue });
}

function toValidation<T>(result: StandardSchemaV1.Result<T>): Validation<T> {
  const { issues } = result;
  if (!issues) return result;
  // Not `map`: a library's arrays may be of its own subclass, which `map` would keep.
  const problems = Array.from({ length: Math.min(issues.length, MAX_PROBLEMS) }, (_, index) => {
    const { path = [], message } = issues[index];
    const steps = Array.from(path, (step) => String(typeof step === "object" ? step.key : step));
    return withIssue({ path: steps.join("."), message }, issues[index]);
  });
  const more = issues.length - problems.length;
  if (more > 0) problems.push({ path: "", message: `has ${more} more problems, past the limit of ${MAX_PROBLEMS}` });
  return { problems };
}
