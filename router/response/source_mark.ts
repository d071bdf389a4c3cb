/** Psi's helpers note on a response what its body is, so that later layers need not ask the runtime or read it. */
import { newResponse } from "../runtime/native.ts";
import type { BodySource } from "../runtime/types.ts";

export const SOURCE = Symbol("psi.source");
export const STREAM = Symbol("stream");

export type Marked = Response & { [SOURCE]?: BodySource | typeof STREAM };

/** Builds a response that remembers its body. */
export function bufferedResponse(body: BodySource, init?: ResponseInit): Response {
  const response: Marked = newResponse(body as BodyInit, init);
  response[SOURCE] = body;
  return response;
}
