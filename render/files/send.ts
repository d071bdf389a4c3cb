import { HttpError } from "../../mod.ts";
import { responseWith } from "../../router/response/body_kind.ts";
import { FILE } from "../../router/runtime/types.ts";
import { notModified, preconditionStatus, rangeIsCurrent } from "../preconditions.ts";
import { parseRange } from "./range.ts";
import type { StoredFile } from "./store.ts";

/** The default `Cache-Control`. Without one, browsers guess how long a file stays fresh, and miss a deploy. */
export const REVALIDATE = "no-cache";

/** Answers with a file, a range of it, or the 304 or 412 that a precondition calls for. It modifies `headers`. */
export function sendFile(request: Request, file: StoredFile, headers: Record<string, string>): Response | HttpError {
  headers.etag = file.etag;
  if (file.lastModified) headers["last-modified"] = file.lastModified;
  const status = preconditionStatus(request, file);
  if (status === 304) return notModified(headers);
  if (status === 412) return new HttpError(412, "The file is not the version that the request names");

  const asked = request.headers.get("range");
  const applies = asked !== null && request.method === "GET" && rangeIsCurrent(request, file);
  const range = applies ? parseRange(asked, file.size) : undefined;
  if (range === "unsatisfiable") {
    return new HttpError(416, `The file has ${file.size} bytes`, {
      headers: { "content-range": `bytes */${file.size}` },
    });
  }
  headers["accept-ranges"] = "bytes";
  headers["content-length"] = String(range ? range.end - range.start : file.size);
  if (range) headers["content-range"] = `bytes ${range.start}-${range.end - 1}/${file.size}`;

  const body = file.body(range, asked !== null && !range);
  const init = range && { status: 206 };
  const response = responseWith(body, init, body instanceof Blob ? FILE : undefined);
  // On Deno, setting the headers one by one takes half as long as passing them to the constructor.
  const target = response.headers;
  for (const name in headers) target.set(name, headers[name]);
  return response;
}
