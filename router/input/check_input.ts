/** Puts a route's schemas, and the body limit, in front of its handler. */
import type { Field } from "../body/fields.ts";
import { isFormType, isJsonType, MULTIPART, type Parameterized, URL_ENCODED } from "../body/media_type.ts";
import { fieldsOf, jsonOf, mediaTypeOf } from "../body/parse.ts";
import type { Content } from "../body/read.ts";
import { wrongType } from "../body/refusals.ts";
import type { Exchange } from "../exchange.ts";
import { InputError, type InputSource } from "../input_error.ts";
import type { RouteOptions, Schema } from "../route_options.ts";
import type { Handler, Result } from "../types.ts";
import { shapeFields, shapeJson, submittedValues } from "./coerce.ts";
import { TEXT_SOURCES, type TextSource } from "./sources.ts";
import { locate, validate, type Validation } from "./validate.ts";

type Outcome = Validation<unknown>;

/** One part of a request on its way through its schema. */
interface Check {
  readonly source: InputSource;
  readonly fields: readonly Field[] | undefined;
  readonly value: unknown;
  readonly schema: Schema;
}

const BODY_TYPES = ["application/json", URL_ENCODED, MULTIPART];

/** The handler behind its checks. A GET route without schemas gets its own handler back. */
export function checkInput(method: string, options: RouteOptions, handler: Handler): Handler {
  const checked = withSchemas(options, handler);
  if (method === "GET" || method === "HEAD") return checked;
  // Only here is the limit final: an inner `bodyLimit` may raise an outer one.
  return (request, ctx) => (ctx as Exchange).bodyRead?.refuseEarly(request) ?? checked(request, ctx);
}

function withSchemas(options: RouteOptions, handler: Handler): Handler {
  const { body, onInvalid } = options;
  const sources = (["params", "query", "headers", "cookies"] as const).filter((source) => options[source]);
  if (!body && sources.length === 0) return handler;

  function run(request: Request, ctx: Exchange, bodyCheck?: Check): Result {
    const checks = sources.map((source) => textCheck(source, options[source]!, ctx));
    if (bodyCheck) checks.push(bodyCheck);
    const outcomes = checks.map(({ schema, value }) => validate(schema, value));
    if (!outcomes.some((outcome) => outcome instanceof Promise)) {
      return end(request, ctx, checks, outcomes as Outcome[]);
    }
    return Promise.all(outcomes).then((settled) => end(request, ctx, checks, settled));
  }

  function end(request: Request, ctx: Exchange, checks: Check[], outcomes: Outcome[]): Result {
    const input: Record<InputSource, unknown> = {
      params: undefined,
      query: undefined,
      headers: undefined,
      cookies: undefined,
      body: undefined,
    };
    for (let index = 0; index < checks.length; index++) {
      const outcome = outcomes[index];
      if (outcome.problems) {
        const error = failure(checks, outcomes);
        return onInvalid ? onInvalid(error, request, ctx) : error;
      }
      input[checks[index].source] = outcome.value;
    }
    ctx.input = input;
    return handler(request, ctx);
  }

  if (!body) return (request, ctx) => run(request, ctx as Exchange);
  return (request, context) => {
    const ctx = context as Exchange;
    const type = mediaTypeOf(request);
    if (type.value !== "" && !isJsonType(type.value) && !isFormType(type.value)) {
      return wrongType(type.value, BODY_TYPES);
    }
    const content = ctx.startBody().read();
    if (content instanceof Promise) return content.then((whole) => run(request, ctx, bodyCheck(whole, type, body)));
    return run(request, ctx, bodyCheck(content, type, body));
  };
}

function textCheck(source: TextSource, schema: Schema, ctx: Exchange): Check {
  const fields = TEXT_SOURCES[source](ctx, schema);
  return { source, fields: source === "query" ? fields : undefined, value: shapeFields(fields, schema), schema };
}

function bodyCheck(content: Content, type: Parameterized, schema: Schema): Check {
  if (isJsonType(type.value)) {
    return { source: "body", fields: undefined, value: shapeJson(jsonOf(content, type), schema), schema };
  }
  if (type.value === "") {
    if (content.length > 0) throw wrongType(type.value, BODY_TYPES);
    return { source: "body", fields: undefined, value: undefined, schema };
  }
  const fields = fieldsOf(content, type);
  return { source: "body", fields, value: shapeFields(fields, schema), schema };
}

function failure(checks: Check[], outcomes: Outcome[]): InputError {
  const problems = checks.flatMap(({ source }, index) => locate(source, outcomes[index].problems ?? []));
  return new InputError(problems, submittedValues(checks.findLast(({ fields }) => fields)?.fields ?? []));
}
