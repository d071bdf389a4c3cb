/** A part of a request that input comes from. */
export type InputSource = "params" | "query" | "headers" | "cookies" | "body";

/** One thing that is wrong with a request's input. */
export interface InputProblem {
  /** The part of the request. */
  readonly in: InputSource;
  /** The field, dotted: `items.0.name`. Empty for the part as a whole. */
  readonly path: string;
  /** What is wrong with it. */
  readonly message: string;
  /** The schema library's own issue, for translating. It is not enumerable, so it is never sent to the client. */
  readonly issue?: unknown;
}

/** The texts of a form by field name, as they were typed. A name that came more than once has a list. */
export type SubmittedValues = Readonly<Record<string, string | readonly string[] | undefined>>;
