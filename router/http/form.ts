/** A form as a template shows it: each field's value, and what is wrong with it. */
import { dotted, FormValues } from "./form_values.ts";
import type { InputProblem, InputSource } from "./input_problem.ts";

/** One field of a {@linkcode Form}. */
export interface FormField {
  /** Its text, for `value` or a `<textarea>`. It is empty if there is none, and always for a password. */
  readonly value: string;
  /** Whether `value` is one of the field's values, for `checked` and `selected`. */
  has(value: unknown): boolean;
  /** The message of its first problem. */
  readonly error: string | undefined;
  /** The messages of all its problems, including problems of its items or members. */
  readonly errors: readonly string[];
}

/** What a template needs to show a form: an empty one, one that edits stored data, or one that has failed. */
export interface Form {
  /**
   * Gives a field, whether or not the form has it.
   *
   * @param name As in the HTML: `title`, `tags[]`, `address.city` or `items[0][name]`.
   * @param type The input's type, which says how to write a stored `Date`. Default: `"date"` for midnight in UTC, and
   * otherwise `"datetime-local"`.
   */
  field(name: string, type?: "date" | "datetime-local" | "time"): FormField;
  /** The messages of the problems that belong to no field. */
  readonly errors: readonly string[];
}

/** What a route knows of the form that it was sent. */
export interface FormOrigin {
  /** The part of the request that held the form. */
  readonly source: InputSource;
  /** Whether the schema marks a field as a password. */
  isSecret(path: string): boolean;
}

/**
 * Makes a `Form` from stored data. `onInvalid` gets a `Form` of the submitted data, so one template serves both.
 *
 * @param values An object, which may be nested, or pairs such as `ctx.query`. Leave it out for an empty form.
 * @param problems What is wrong with the values.
 *
 * @example
 * ```ts
 * import { formOf } from "@psijs/psi/render";
 *
 * const form = formOf({ title: "Tea", tags: ["green", "hot"] });
 * console.log(form.field("title").value, form.field("tags").has("hot")); // Tea true
 * ```
 */
export function formOf(values?: object | null, problems: readonly InputProblem[] = []): Form {
  if (typeof (values ??= {}) !== "object") throw new TypeError(`Cannot make a form of a ${typeof values}`);
  const origin = origins.get(values);
  const found = new FormValues(values, (path) => origin?.isSecret(path) ?? false);
  const isOfField = ({ in: source, path }: InputProblem) =>
    path !== "" && (origin ? source === origin.source : source === "body" || source === "query");
  const pathOf = pathFinder(found);
  const placed = problems.filter(isOfField).map((problem) => ({ path: pathOf(problem), message: problem.message }));
  return {
    errors: problems.filter((problem) => !isOfField(problem)).map(({ message }) => message),
    field(name, type) {
      const path = dotted(name);
      const own = found.at(path);
      const errors = placed.filter((at) => at.path === path || at.path.startsWith(`${path}.`)).map((at) => at.message);
      const has = (wanted: unknown) => own.some((value) => isSame(value, wanted, type));
      return { value: own.length > 0 ? textOf(own[0], type) : "", has, error: errors[0], errors };
    },
  };
}

const origins = new WeakMap<object, FormOrigin>();

/** Records where a form's values came from, so that `formOf` treats them the same way whoever calls it. */
export function withOrigin<Values extends object>(values: Values, origin: FormOrigin): Values {
  origins.set(values, origin);
  return values;
}

/** Maps a problem's path to the form's own. A schema numbers items from 0, but a form may send `items.2`, `items.7`. */
function pathFinder(values: FormValues): (problem: InputProblem) => string {
  const known = new Map<string, number[]>();
  const indexesUnder = (path: string) => known.get(path) ?? known.set(path, values.indexesUnder(path)).get(path)!;
  return ({ path, issue }) => {
    if (issue === undefined) return dotted(path);
    return dotted(path).split(".").reduce((above, step) => {
      return `${above}.${/^\d+$/.test(step) ? indexesUnder(above)[Number(step)] ?? step : step}`;
    });
  };
}

/** A time is written in UTC, since a submitted time is read as UTC. */
function textOf(value: unknown, type: string | undefined): string {
  if (!(value instanceof Date)) return String(value);
  const [day, time] = value.toISOString().replace(/(?::00)?\.000Z$|Z$/, "").split("T");
  type ??= time === "00:00" ? "date" : "datetime-local";
  return type === "date" ? day : type === "time" ? time : `${day}T${time}`;
}

/** A ticked checkbox is `true` in stored data, and "on" in a form. */
function isSame(value: unknown, wanted: unknown, type: string | undefined): boolean {
  const flag = [value, wanted].find((side) => typeof side === "boolean");
  if (flag === undefined) return textOf(value, type) === textOf(wanted, type);
  return [value, wanted].every((side) => (flag ? /^(?:true|on|1)$/i : /^(?:false|off|0)$/i).test(String(side)));
}
