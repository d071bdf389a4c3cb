import { type Form, formOf } from "./form.ts";
import { HttpError } from "./http_error.ts";
import type { InputProblem, InputSource, SubmittedValues } from "./input_problem.ts";

/** Input that failed its checks: 422 if only the body did, 400 otherwise. */
export class InputError extends HttpError {
  /** Also true for an InputError from another installed copy of Psi. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Object.prototype.isPrototypeOf.call(this.prototype, value as object)) return true;
    return this === InputError && value instanceof HttpError && "values" in value && "errors" in value &&
      value.errors === value.extensions?.errors;
  }

  /** Every problem that was found. */
  readonly errors: readonly InputProblem[];
  /** The form that was sent, or else the query, for showing it again. It is never part of the response. */
  readonly values: SubmittedValues;

  /** Lists the problems in the response's `errors` member. */
  constructor(errors: readonly InputProblem[], values: SubmittedValues = {}) {
    super(errors.every((problem) => problem.in === "body") ? 422 : 400, "The request is not valid", {
      extensions: { errors },
    });
    this.errors = errors;
    this.values = values;
  }

  /** The values and the problems by field, for a template. Unlike `values`, it never gives a password back. */
  get form(): Form {
    return formOf(this.values, this.errors);
  }
}

/**
 * Makes the same error as a failed schema does, for a check written by hand.
 *
 * @param path The field, such as `"email"` or `"items.0.name"`. Empty if the problem belongs to no field.
 *
 * @example
 * ```ts
 * import { invalid, Router } from "@psijs/psi";
 *
 * new Router().get("/search", (_request, ctx) => {
 *   const term = ctx.url.searchParams.get("q");
 *   return term ? new Response(term) : invalid("query", "q", "is required");
 * });
 * ```
 */
export function invalid(source: InputSource, path: string, message: string): InputError {
  return new InputError([{ in: source, path, message }]);
}
