/** Finds out whether a body is in memory by reading it, for runtimes that do not tell. */
import { discard, resumeStream, type Step } from "../internal/streams.ts";
import { type BodySource, STREAM } from "../runtime/types.ts";
import { bodySource, copyResponse, initOf, noteKind, responseWith } from "./body_kind.ts";

/** A body in memory ends within this many turns of the microtask queue. No I/O or timer can run in between. */
const MAX_TURNS = 64;
const MAX_CHUNKS = 8;

const CLONE = Symbol("psi.clone");

type Probed = Response & { [CLONE]?: Response };

/** Copies a response whose body is `HIDDEN` into one whose kind of body is known. The copy takes over the body. */
export async function withKnownBody(response: Response): Promise<Response> {
  const body = await probeBody(response);
  if (body instanceof Blob) return responseWith(new Uint8Array(await body.arrayBuffer()), initOf(response, body));
  return body === null ? response : responseWith(body, initOf(response));
}

/** Finds the kind of a `HIDDEN` body by reading a clone, so the response's own body stays unread. */
export async function probeClone(response: Probed): Promise<void> {
  const clone = response.clone();
  // Some versions of Node cancel the original's body once its clone has been collected.
  Reflect.set(response, CLONE, clone);
  const body = await probeBody(clone);
  if (body instanceof ReadableStream) discard(body);
  noteKind(response, body instanceof ReadableStream ? STREAM : body);
}

/** A clone makes a stream of a body in memory, which Deno would send without its length. This puts the bytes back. */
export function unprobed(response: Probed): Response {
  return response[CLONE] && bodySource(response) ? (discard(response.body), copyResponse(response)) : response;
}

/** Returns the whole body if it is available at once, and otherwise a stream that starts with the chunks read. */
async function probeBody(response: Response): Promise<BodySource | ReadableStream<Uint8Array> | null> {
  // Bun keeps a default type out of the headers, and forgets it when `body` is read.
  const clone = response.headers.has("content-type") || response.bodyUsed ? undefined : response.clone();
  if (response.body === null) return null;
  const reader = response.body.getReader();
  const chunks: Uint8Array[] = [];
  let state = "reading" as "reading" | "whole" | "late";
  const readOn = (): Promise<Step> =>
    reader.read().then((step) => {
      if (state === "late" || (!step.done && chunks.length === MAX_CHUNKS)) return step;
      if (step.done) state = "whole";
      else chunks.push(step.value);
      return step.done ? step : readOn();
    });
  const pending = readOn();
  pending.catch(() => {});
  for (let turn = 0; turn < MAX_TURNS && state === "reading"; turn++) await undefined;

  if (state === "whole") {
    if (clone) return await clone.blob();
    return chunks.length === 1 ? chunks[0] : new Blob(chunks as BlobPart[]);
  }
  state = "late";
  discard(clone?.body);
  return resumeStream(chunks, pending, reader);
}
