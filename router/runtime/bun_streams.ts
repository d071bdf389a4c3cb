/** Workarounds for how Bun's server sends a streamed body. */
import { finishedStream, readAhead, resumeStream } from "../internal/streams.ts";
import { newResponse } from "./native.ts";

/** Bun sends every stream without its Content-Length, so a body within this size and time is buffered first. */
const MAX_GATHERED_BYTES = 1024 * 1024;
const MAX_GATHERING_TIME = 250;

/** Makes Bun cut the connection as soon as it falls silent. */
type Cut = () => void;

/** `cut` is for a Bun that would end a failed body as if it were whole. */
export function sendStream(response: Response, cut: Cut | undefined): Response | Promise<Response> {
  const length = Number(response.headers.get("content-length") ?? Infinity);
  if (length <= MAX_GATHERED_BYTES) return gather(response, length, cut);
  return cut ? newResponse(resumeStream([], undefined, response.body!.getReader(), cut), response) : response;
}

/** Ends a body at its Content-Length. On Bun 1.3, a file slice that is read as a stream runs on to the file's end. */
export function withinRange(response: Response): Response {
  let left = Number(response.headers.get("content-length") ?? Infinity);
  const reader = response.body!.getReader();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) return controller.close();
      controller.enqueue(value.length > left ? value.subarray(0, left) : value);
      if ((left -= value.length) > 0) return;
      controller.close();
      await reader.cancel().catch(() => {});
    },
    cancel: (reason) => reader.cancel(reason).catch(() => {}),
  }, { highWaterMark: 0 });
  return newResponse(body, response);
}

async function gather(response: Response, length: number, cut: Cut | undefined): Promise<Response> {
  const { chunks, size, isWhole, resume } = await readAhead(response.body!, length, MAX_GATHERING_TIME);
  if (!isWhole || size !== length) return newResponse(resume(cut), response);
  // An older Bun would lose the length of a stream.
  const asBlob = cut !== undefined || response.headers.has("content-type");
  return newResponse(asBlob ? new Blob(chunks as BlobPart[]) : finishedStream(chunks), response);
}
