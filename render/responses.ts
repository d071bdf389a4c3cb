import { toJson, toSafeJson } from "../router/internal/mod.ts";
import { checkInit } from "../router/response/init_check.ts";
import { responder, type StatusOrInit } from "../router/response/respond.ts";

const asJson = responder({ "content-type": "application/json" });
const asText = responder({ "content-type": "text/plain; charset=utf-8" });
const asBytes = responder({ "content-type": "application/octet-stream" });
const asIs = responder({});

/**
 * Answers with JSON. `<`, `>`, `&`, U+2028 and U+2029 are escaped, so the text is harmless even where it is taken for
 * HTML.
 *
 * @example
 * ```ts
 * import { json } from "@psijs/psi/render";
 *
 * json({ id: 7 }, 201);
 * json([], { headers: { "cache-control": "no-store" } });
 * ```
 */
export function json(value: unknown, statusOrInit?: StatusOrInit): Response {
  return asJson(toSafeJson(value), statusOrInit);
}

/**
 * Answers with JSON exactly as `JSON.stringify` writes it.
 *
 * @example
 * ```ts
 * import { pureJson } from "@psijs/psi/render";
 *
 * console.log(await pureJson("<b>").text()); // "<b>"
 * ```
 */
export function pureJson(value: unknown, statusOrInit?: StatusOrInit): Response {
  return asJson(toJson(value), statusOrInit);
}

/**
 * Answers with plain text in UTF-8.
 *
 * @example
 * ```ts
 * import { text } from "@psijs/psi/render";
 *
 * text("Queued", 202);
 * ```
 */
export function text(value: string, statusOrInit?: StatusOrInit): Response {
  return asText(String(value), statusOrInit);
}

/**
 * Answers with binary data, as `application/octet-stream` unless the headers name another type.
 *
 * @example
 * ```ts
 * import { bytes } from "@psijs/psi/render";
 *
 * bytes(new Uint8Array([137, 80, 78, 71]), { headers: { "content-type": "image/png" } });
 * ```
 */
export function bytes(
  value: ArrayBufferView | ArrayBuffer | Blob | ReadableStream<Uint8Array>,
  statusOrInit?: StatusOrInit,
): Response {
  if (value instanceof ArrayBuffer) return asBytes(new Uint8Array(value), statusOrInit);
  if (!ArrayBuffer.isView(value)) return asBytes(value, statusOrInit);
  return asBytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), statusOrInit);
}

/**
 * Answers 204, with no body.
 *
 * @example
 * ```ts
 * import { noContent } from "@psijs/psi/render";
 *
 * noContent({ headers: { etag: '"2"' } });
 * ```
 */
export function noContent(statusOrInit?: StatusOrInit): Response {
  return asIs(null, withStatus(statusOrInit, 204));
}

const REDIRECT_STATUSES = [300, 301, 302, 303, 307, 308];

/**
 * Redirects, by default with 302. Characters that a URL cannot hold are percent-encoded. The location is not checked,
 * so if a client chose it, pass it through `localPath` first.
 *
 * @example
 * ```ts
 * import { redirect } from "@psijs/psi/render";
 *
 * console.log(redirect("/日本", 303).headers.get("location")); // /%E6%97%A5%E6%9C%AC
 * ```
 */
export function redirect(location: string | URL, statusOrInit?: StatusOrInit): Response {
  const init = withStatus(statusOrInit, 302);
  if (!REDIRECT_STATUSES.includes(init.status!)) {
    throw new RangeError(`Cannot redirect with status ${init.status}: use one of ${REDIRECT_STATUSES.join(", ")}`);
  }
  const response = asIs(null, init);
  response.headers.set(
    "location",
    String(location).toWellFormed().replace(/[^!-~]+|["<>\\`]|%(?![\da-f]{2})/gi, encodeURI),
  );
  return response;
}

function withStatus(statusOrInit: StatusOrInit | undefined, status: number): ResponseInit {
  if (typeof statusOrInit === "number") return { status: statusOrInit };
  checkInit(statusOrInit);
  return {
    headers: statusOrInit?.headers,
    statusText: statusOrInit?.statusText,
    status: statusOrInit?.status ?? status,
  };
}
