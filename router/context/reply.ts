/** Answers with one of the responses that a route declares. */
import { isJsonType, parseParameterized } from "../body/media_type.ts";
import { whenReady } from "../internal/eventually.ts";
import { toSafeJson } from "../internal/escape.ts";
import { HttpError } from "../http/http_error.ts";
import { responder } from "../response/respond.ts";
import { copyHeaders } from "../runtime/native.ts";
import { isSchema, type Problem, validate, type Validation } from "../schema/validate.ts";
import { encode, isEncoding } from "../schema/zod_codec.ts";
import type { Context, ResponseDoc, Responses, Result, Schema } from "../types.ts";

type Init = Omit<ResponseInit, "status"> | undefined;

/** How many of a value's faults are logged. */
const MAX_LOGGED = 5;

const asJson = /* @__PURE__ */ responder({ "content-type": "application/json" });
const asIs = /* @__PURE__ */ responder({});

export function reply(
  ctx: Context,
  responses: Responses | undefined,
  status: number,
  value: unknown,
  init: Init,
): Result {
  const declared = responses?.[status] ?? responses?.[`${Math.floor(status / 100)}XX` as "2XX"] ??
    (status >= 400 ? responses?.default : undefined);
  if (declared === undefined) return fault(ctx, status, "its responses do not have that status");
  const doc: ResponseDoc = typeof declared === "string"
    ? { description: declared }
    : isSchema(declared)
    ? { body: declared }
    : declared;
  if (doc.body) {
    return whenReady(
      isEncoding(doc.body) ? toWire(doc.body, value) : validate(doc.body, value),
      (outcome) =>
        outcome.problems ? fault(ctx, status, listed(outcome.problems)) : send(ctx, doc, status, outcome.value, init),
    );
  }
  if (doc.type) return send(ctx, doc, status, value, init);
  if (value !== undefined) return fault(ctx, status, "that response has no schema, so it takes no value");
  // The OpenAPI document describes such a response as an error, which `onError` may reshape.
  if (status >= 400) return new HttpError(status, doc.description, { headers: init?.headers });
  return asIs(null, { ...init, status });
}

/** Encodes a value with the schema's codecs. It also accepts a value that is already encoded. */
async function toWire(schema: Schema, value: unknown): Promise<Validation<unknown>> {
  const encoded = await encode(schema, value);
  if (encoded) return encoded;
  const decoded = await validate(schema, value);
  if (decoded.problems) return decoded;
  return await encode(schema, decoded.value) ?? { problems: [{ path: "", message: "its codec cannot encode it" }] };
}

function send(ctx: Context, { type }: ResponseDoc, status: number, value: unknown, init: Init): Response | Error {
  if (value === undefined) return asIs(null, { ...init, status });
  if (type === undefined) return asJson(toSafeJson(value), init ? { ...init, status } : status);
  const body = isJsonType(parseParameterized(type).value) ? toSafeJson(value) : value;
  const isText = typeof body === "string";
  if (!(isText || body instanceof Uint8Array || body instanceof Blob || body instanceof ReadableStream)) {
    return fault(ctx, status, `${type} takes text, bytes, a Blob or a stream`);
  }
  const headers = copyHeaders(init?.headers);
  if (!headers.has("content-type")) {
    headers.set("content-type", isText && /^text\/[^;]*$/i.test(type) ? `${type}; charset=utf-8` : type);
  }
  return asIs(body, { ...init, status, headers });
}

function listed(problems: readonly Problem[]): string {
  return problems.slice(0, MAX_LOGGED).map(({ path, message }) => `${path || "the value"}: ${message}`).join("; ");
}

/** The reason may quote the value, so it goes only in `cause`. An `onError` that shows messages cannot leak it. */
function fault(ctx: Context, status: number, reason: string): HttpError {
  const cause = new TypeError(`Cannot reply ${status} to ${ctx.method} "${ctx.pattern}": ${reason}`);
  return new HttpError(500, undefined, { cause });
}
