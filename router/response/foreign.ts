/** Recognises a Response by its members, whichever library's class made it. */
import { isNullBodyStatus } from "../http/status.ts";
import { toBytes } from "../internal/bytes.ts";
import { headerPairs, NativeResponse, newResponse, withStableHeaders } from "../runtime/native.ts";

export function isResponse(value: unknown): value is Response {
  return isGlobal(value) || resemblesResponse(value);
}

function isGlobal(value: unknown): boolean {
  return value instanceof NativeResponse || value instanceof Response;
}

/** True for the responses of GraphQL Yoga, node-fetch and a second copy of undici. */
function resemblesResponse(value: unknown): boolean {
  const { status, headers, arrayBuffer, bodyUsed } = (value ?? {}) as Partial<Response>;
  return typeof status === "number" && typeof headers?.get === "function" && typeof arrayBuffer === "function" &&
    typeof bodyUsed === "boolean";
}

/** Returns a response that is ready to be given headers. A library's response is converted to the global class. */
export function toNativeResponse(response: Response): Response {
  if (response.constructor === NativeResponse) return response;
  if (isGlobal(response)) return withStableHeaders(response);
  const { status, statusText, headers, body } = response;
  const init = { status, statusText, headers: headerPairs(headers) };
  return newResponse(body && !isNullBodyStatus(status) ? streamOf(body) : null, init);
}

function streamOf(body: AsyncIterable<Uint8Array>): ReadableStream<Uint8Array> {
  if (body instanceof ReadableStream) return body;
  const chunks = body[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(toBytes(value));
    },
    // Not awaited: the library's stream may be waiting for its next chunk, and would block the caller too.
    cancel: () => void chunks.return?.().catch(() => {}),
  }, { highWaterMark: 0 });
}
