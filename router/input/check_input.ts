/** Puts a route's schemas in front of its handler. */
import { declaredLength } from "../body/body_content.ts";
import type { Field } from "../body/fields.ts";
import { isFormType, isJsonType, MULTIPART, type Parameterized, URL_ENCODED } from "../body/media_type.ts";
import { wrongType } from "../body/refusals.ts";
import type { Exchange } from "../context/exchange.ts";
import { type Content, fieldsOf, jsonOf, mediaTypeOf, spooled } from "../context/parse_body.ts";
import { readableAgain } from "../context/replace_request.ts";
import { InputError } from "../http/input_error.ts";
import type { InputSource, SubmittedValues } from "../http/input_problem.ts";
import type { Bytes } from "../internal/bytes.ts";
import { isThenable } from "../internal/eventually.ts";
import { shapeFields, shapeJson, submittedValues } from "../schema/coerce.ts";
import { describe } from "../schema/shape.ts";
import { locate, validate, type Validation } from "../schema/validate.ts";
import type { Context, Handler, Result, RouteOptions, Schema } from "../types.ts";
import { TEXT_SOURCES, type TextSource } from "./sources.ts";

type Outcome = Validation<unknown>;

/** One part of a request on its way through its schema. */
interface Check {
  readonly source: InputSource;
  readonly schema: Schema;
  readonly value: unknown;
  /** The fields, if they may have been typed into an HTML form. */
  readonly form: readonly Field[] | undefined;
  outcome: Outcome | Promise<Outcome> | undefined;
  /** The error from reading an empty body as its declared type. It is thrown only if the schema requires a body. */
  readonly emptiness?: unknown;
}

const BODY_TYPES = ["application/json", URL_ENCODED, MULTIPART];
const formHandlers = new WeakSet<Handler>();

/** Wraps a handler in its route's schema checks. Without schemas, the handler is returned as it is. */
export function checkInput(options: RouteOptions, handler: Handler): Handler {
  const { params, query, headers, cookies, body } = options;
  const checked = params || query || headers || cookies || body ? withSchemas(options, handler) : handler;
  if (body && options.onInvalid) formHandlers.add(checked);
  return checked;
}

/** Whether this result of `checkInput` checks a body, and hands its problems to an `onInvalid`. */
export function showsFormAgain(checked: Handler): boolean {
  return formHandlers.has(checked);
}

function withSchemas(options: RouteOptions, handler: Handler): Handler {
  const { body, onInvalid } = options;
  // A handler that takes no context can only get at the body through the request.
  const wantsOwnBody = body !== undefined && handler.length === 1;
  const sources = (["params", "query", "headers", "cookies"] as const).filter((source) => options[source]);

  function run(request: Request, ctx: Exchange, checks: Check[]): Result {
    let pending = false;
    for (const check of checks) {
      // If a schema threw synchronously here, nothing would handle the rejection of an earlier schema's promise.
      check.outcome = pending ? validateLater(check) : validate(check.schema, check.value);
      pending ||= check.outcome instanceof Promise;
    }
    if (!pending) return conclude(request, ctx, checks);
    const settled = checks.map(async (check) => check.outcome = await check.outcome);
    return Promise.all(settled).then(() => conclude(request, ctx, checks));
  }

  function conclude(request: Request, ctx: Exchange, checks: Check[]): Result {
    const input: Record<InputSource, unknown> = {
      params: undefined,
      query: undefined,
      headers: undefined,
      cookies: undefined,
      body: undefined,
    };
    for (const check of checks) {
      const outcome = check.outcome as Outcome;
      if (outcome.problems && check.emptiness) throw check.emptiness;
      if (outcome.problems && check.source === "params") checkParamsGiven(options, ctx);
      if (outcome.problems) return onInvalid ? onInvalid(failure(checks), request, ctx) : failure(checks);
      input[check.source] = outcome.value;
    }
    ctx.input = input;
    ctx.hasHandlerBegun = true;
    if (wantsOwnBody) request = readableAgain(request, ctx);
    return onInvalid ? withOnInvalid(request, ctx, checks) : handler(request, ctx);
  }

  /** Passes an `InputError` from the handler to `onInvalid`, just like one from the schemas. */
  function withOnInvalid(request: Request, ctx: Exchange, checks: Check[]): Result {
    const show = (error: InputError) => {
      const hasValues = Object.keys(error.values).length > 0;
      return onInvalid!(hasValues ? error : new InputError(error.errors, typedValues(checks)), request, ctx);
    };
    const onGiven = (result: Response | Error) => result instanceof InputError ? show(result) : result;
    const onThrown = (error: unknown) => {
      if (error instanceof InputError) return show(error);
      throw error;
    };
    let result;
    try {
      result = handler(request, ctx);
    } catch (error) {
      return onThrown(error);
    }
    return isThenable(result) ? Promise.resolve(result).then(onGiven, onThrown) : onGiven(result);
  }

  const textChecks = (ctx: Exchange) => sources.map((source) => textCheck(source, options[source]!, ctx));
  if (!body) return (request, ctx) => run(request, ctx as Exchange, textChecks(beforeHandler(ctx)));

  function runWithBody(request: Request, ctx: Exchange, content: Content, type: Parameterized): Result {
    const check = bodyCheck(content, type, body!);
    return run(request, ctx, sources.length === 0 ? [check] : [...textChecks(ctx), check]);
  }

  return (request, context) => {
    const ctx = beforeHandler(context);
    const type = mediaTypeOf(request);
    const { value } = type;
    const isKnown = isJsonType(value) || isFormType(value) || value === "";
    if (!isKnown && (declaredLength(request) || request.headers.has("transfer-encoding"))) {
      return wrongType(value, BODY_TYPES);
    }
    const content = spooled(ctx.incoming, request, type, onInvalid !== undefined) ??
      ctx.startBody().content.read(ctx.request);
    if (!(content instanceof Promise)) return runWithBody(request, ctx, content, type);
    const onRefusal = onInvalid && ((error: unknown) => onInvalid(asFieldProblem(error, ctx, body), request, ctx));
    return content.then((whole) => runWithBody(request, ctx, whole, type), onRefusal);
  };
}

/** Resets `hasHandlerBegun`. The router sets it as it calls the checks, but the real handler has yet to begin. */
function beforeHandler(context: Context): Exchange {
  (context as Exchange).hasHandlerBegun = false;
  return context as Exchange;
}

/** Turns a file past the limits of `uploads` into a problem of its field. Any other error is rethrown. */
function asFieldProblem(error: unknown, { incoming }: Exchange, schema: Schema): InputError {
  const refusal = incoming?.refusedFile;
  if (!refusal || error !== incoming.overflow) throw error;
  refusal.isShown = true;
  const problems = locate("body", [{ path: refusal.field, message: refusal.message, issue: refusal.issue }]);
  return Object.assign(new InputError(problems, submittedValues(refusal.before, "body", schema)), { status: 413 });
}

async function validateLater({ schema, value }: Check): Promise<Outcome> {
  return await validate(schema, value);
}

function textCheck(source: TextSource, schema: Schema, ctx: Exchange): Check {
  const fields = TEXT_SOURCES[source](ctx, schema);
  return newCheck(source, schema, shapeFields(fields, schema), source === "query" ? fields : undefined);
}

function bodyCheck(content: Content, type: Parameterized, schema: Schema): Check {
  try {
    return readCheck(content, type, schema);
  } catch (emptiness) {
    // Some clients set a Content-Type on every request, even one without a body.
    if (content.length > 0) throw emptiness;
    return { ...newCheck("body", schema, undefined), emptiness };
  }
}

function readCheck(content: Content, type: Parameterized, schema: Schema): Check {
  if (isJsonType(type.value)) return newCheck("body", schema, shapeJson(jsonOf(content as Bytes, type), schema));
  if (!isFormType(type.value)) {
    if (content.length > 0 || type.value !== "") throw wrongType(type.value, BODY_TYPES);
    return newCheck("body", schema, undefined);
  }
  const fields = fieldsOf(content, type);
  return newCheck("body", schema, shapeFields(fields, schema), fields);
}

function newCheck(source: InputSource, schema: Schema, value: unknown, form?: readonly Field[]): Check {
  return { source, schema, value, form, outcome: undefined };
}

function failure(checks: Check[]): InputError {
  const problems = checks.flatMap(({ source, outcome }) => locate(source, (outcome as Outcome).problems ?? []));
  return new InputError(problems, typedValues(checks));
}

function typedValues(checks: Check[]): SubmittedValues {
  const { form = [], source, schema } = checks.findLast(({ form }) => form) ?? checks.at(-1)!;
  return submittedValues(form, source, schema);
}

const contracted = new WeakSet<RouteOptions>();

/**
 * Marks a contract's route for `checkParamsGiven`. A router can be mounted at any time, so only a request shows which
 * params its mounts give.
 */
export function expectParams(options: RouteOptions): void {
  if (options.params) contracted.add(options);
}

/**
 * Throws if a contract's schema requires a param that no pattern gives. That is the server's mistake, so it is a 500.
 * Call it once the `params` schema has failed.
 */
function checkParamsGiven(options: RouteOptions, ctx: Context): void {
  if (!contracted.has(options)) return;
  const absent = [...describe(options.params!).shape.required].find((name) => !Object.hasOwn(ctx.params, name));
  if (absent === undefined) return;
  throw new TypeError(`Cannot serve "${ctx.pattern}": its params schema requires "${absent}", which the pattern lacks`);
}
