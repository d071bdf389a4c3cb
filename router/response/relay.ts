import { TOKEN } from "../http/header_syntax.ts";
import { bun, isOlderBun } from "../internal/host.ts";
import { finishedStream } from "../internal/streams.ts";
import { runtime } from "../runtime/mod.ts";
import { copyResponse, responseWith } from "./body_kind.ts";

const HOP_BY_HOP = [
  "connection",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

/** Removes the headers that describe one connection rather than the message (RFC 9110, section 7.6.1). */
export function dropHopByHop(headers: Headers): void {
  const named = headers.get("connection")?.split(",").map((name) => name.trim()) ?? [];
  for (const name of [...HOP_BY_HOP, ...named]) if (TOKEN.test(name)) headers.delete(name);
}

/** Makes a `fetch()` result fit to send on: its body was decoded, but its headers still describe the encoded bytes. */
export function relayable(response: Response): Response {
  if (!response.url) return response;
  const copy = copyResponse(response);
  const { headers } = copy;
  dropHopByHop(headers);
  if (runtime.responses.wasDecoded(response)) {
    headers.delete("content-encoding");
    headers.delete("content-length");
    // The bytes are no longer those that the tag was made for (RFC 9110, section 8.8.3).
    if (headers.get("etag")?.startsWith('"')) headers.set("etag", `W/${headers.get("etag")}`);
  }
  return copy;
}

/** Builds a response from the bytes of another response, without adding a Content-Type if that had none. */
export function relayedBytes(body: Uint8Array | null, init: ResponseInit): Response {
  const response = responseWith(body, init);
  // Bun makes up a Content-Type for bytes in memory, but sends a finished stream as it is.
  if (!bun || isOlderBun || !body || response.headers.has("content-type")) return response;
  return responseWith(finishedStream([body]), init, body);
}
