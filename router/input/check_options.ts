import { TOKEN } from "../http/header_syntax.ts";
import { checkCallbacks, checkOptions, optionError } from "../internal/options.ts";
import { isSchema } from "../schema/validate.ts";
import type { ResponseDoc, Responses, RouteOptions } from "../types.ts";

const SCHEMAS = ["params", "query", "headers", "cookies", "body"] as const;
const TEXTS = ["name", "summary", "description"] as const;
const LISTS = ["tags", "security"] as const;
const FLAGS = ["deprecated", "hidden"] as const;

/** Throws unless a route's options make sense. */
export function checkRouteOptions(method: string, pattern: string, options: RouteOptions): void {
  const owner = `${method} "${pattern}"`;
  const check = (keys: readonly (keyof RouteOptions)[], holds: (value: unknown) => boolean, what: string) => {
    const unfit = keys.find((key) => options[key] !== undefined && !holds(options[key]));
    if (unfit) throw optionError(owner, `${unfit} must be ${what}`);
  };
  if (isSchema(options)) throw optionError(owner, "a schema goes under a key, as in { body: schema }");
  checkOptions(owner, options, [...SCHEMAS, "onInvalid", ...TEXTS, ...LISTS, ...FLAGS, "responses"]);
  checkCallbacks(owner, { onInvalid: options.onInvalid });
  check(SCHEMAS, isSchema, "a Standard Schema, such as z.object({ … })");
  check(TEXTS, isText, "a non-empty string");
  check(LISTS, (value) => Array.isArray(value) && value.every(isText), "a list of non-empty strings");
  check(FLAGS, (value) => typeof value === "boolean", "true or false");
  check(["responses"], (value) => isObject(value) && !isSchema(value), "an object whose keys are statuses");
  if (options.onInvalid && !SCHEMAS.some((key) => options[key])) throw optionError(owner, "onInvalid needs a schema");

  checkResponses(owner, options.responses);
}

export function checkResponses(owner: string, responses: Responses = {}): void {
  for (const [status, response] of Object.entries(responses)) {
    if (!/^(?:[1-5](?:\d\d|XX)|default)$/.test(status)) throw optionError(owner, `"${status}" is not a status`);
    if (isText(response) || isSchema(response)) continue;
    checkOptions(`the ${status} response of ${owner}`, response, ["description", "body", "type", "headers"]);
    const { description, body, type, headers } = response as ResponseDoc;
    checkResponseHeaders(owner, headers);
    if (![description, type].every((text) => text === undefined || isText(text)) || (body && !isSchema(body))) {
      throw optionError(owner, `the ${status} response takes a description and a type as text, and a schema as body`);
    }
  }
}

export function checkResponseHeaders(owner: string, headers: ResponseDoc["headers"] = {}): void {
  const fits = ([name, doc]: [string, unknown]) => TOKEN.test(name) && (isText(doc) || isSchema(doc));
  if (isObject(headers) && !isSchema(headers) && Object.entries(headers).every(fits)) return;
  throw optionError(owner, "a response's headers must give each header's name a description or a schema");
}

function isText(value: unknown): boolean {
  return typeof value === "string" && value !== "";
}

function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null;
}
