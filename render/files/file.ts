import { HttpError } from "../../mod.ts";
import { absolutePath, builtin, checkOptions } from "../../router/internal/mod.ts";
import { attachment, checkDownload } from "./attachment.ts";
import { locate, resolveRoot, stat } from "./disk.ts";
import { diskFile } from "./disk_file.ts";
import { mediaType } from "./media_type.ts";
import { REVALIDATE, sendFile } from "./send.ts";
import { isServable, toStorePath } from "./store.ts";

/** How {@linkcode file} finds and sends a file. */
export interface FileOptions {
  /** Makes the browser save the file under this name. With `true`, the file keeps its own name. */
  readonly download?: boolean | string;
  /** Resolves the path in this directory, and refuses dotfiles and paths outside. Set it if a client chose the path. */
  readonly root?: string | URL;
  /**
   * The `Content-Type`.
   * @default by the file's extension
   */
  readonly contentType?: string;
  /**
   * The `Cache-Control` header.
   * @default `no-cache`
   */
  readonly cacheControl?: string;
}

/**
 * Sends one file, with preconditions and ranges. Without `root`, the path is trusted.
 *
 * @throws An `HttpError`: 404 for a missing file, 412 for a failed precondition, and 416 for a range past the end.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { file } from "@psijs/psi/render";
 *
 * const app = new Router();
 * app.get("/terms", (request) => file(request, "./LICENSE", { download: "Conditions générales.txt" }));
 * app.get("/docs/{name}", (request, ctx) => file(request, ctx.params.name, { root: "./docs" }));
 * ```
 */
export function file(request: Request, path: string | URL, options: FileOptions = {}): Response {
  checkOptions("file", options, ["download", "root", "contentType", "cacheControl"]);
  const { download = false, root, contentType, cacheControl = REVALIDATE } = options;
  checkDownload("file", download);
  const named = root === undefined ? absolutePath(path) : toStorePath(String(path));
  const found = root === undefined ? named : confine(resolveRoot("file", root), named);
  const info = found === undefined || found.includes("\0") ? undefined : stat(found);
  if (info?.kind !== "file") throw new HttpError(404);

  const headers: Record<string, string> = {
    "content-type": contentType ?? mediaType(named),
    "cache-control": cacheControl,
  };
  if (download !== false) {
    headers["content-disposition"] = attachment(download === true ? builtin("path").basename(named) : download);
  }
  const result = sendFile(request, diskFile(found!, info), headers);
  if (result instanceof HttpError) throw result;
  return result;
}

function confine(root: string, path: string): string | undefined {
  return isServable(path, false) ? locate(root, path) : undefined;
}
