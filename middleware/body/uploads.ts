import type { Middleware } from "../../mod.ts";
import { spoolToDisk } from "../../render/insiders.ts";
import { builtin, checkCalled, checkCount, checkOptions, optionError } from "../../router/internal/mod.ts";

/** The options of {@linkcode uploads}. Sizes are bytes. */
export interface UploadsOptions {
  /**
   * The folder for temporary files. Put it on the same file system as the place where you save them.
   * @default the system's temporary folder
   */
  readonly dir?: string | URL;
  /**
   * The largest file.
   * @default 100 MiB
   */
  readonly maxFileSize?: number;
  /**
   * How many files one form may have.
   * @default 10
   */
  readonly maxFiles?: number;
}

/**
 * Writes the files of a multipart form to disk as they arrive, when a schema or `ctx.body.form()` reads it. They are
 * ordinary `File`s until the response is over, and are then removed: keep one with `saveUpload`. The earlier body limit
 * still applies to text fields. Each request can fill `maxFiles` times `maxFileSize` of disk, so put a guard and a
 * `throttle` in front.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { uploads } from "@psijs/psi/middleware";
 * import { z } from "zod";
 *
 * const Film = z.object({ film: z.file() });
 * new Router().with(uploads({ maxFileSize: 1e9, maxFiles: 1 })).post("/films", { body: Film }, (_request, ctx) => {
 *   return Response.json({ size: ctx.input.body.film.size });
 * });
 * ```
 */
export function uploads(options: UploadsOptions = {}): Middleware {
  checkCalled("uploads", options);
  checkOptions("uploads", options, ["dir", "maxFileSize", "maxFiles"]);
  const { maxFileSize = 100 * 2 ** 20, maxFiles = 10 } = options;
  checkCount("uploads", "maxFileSize", maxFileSize);
  checkCount("uploads", "maxFiles", maxFiles);
  const settings = { dir: prepare(options.dir ?? builtin("os").tmpdir()), maxFileSize, maxFiles };

  return function uploads(next) {
    return spoolToDisk(settings, next);
  };
}

function prepare(dir: string | URL): string {
  try {
    if (dir === "") throw new Error("it is empty");
    const fs = builtin("fs");
    const path = builtin("path").resolve(dir instanceof URL ? builtin("url").fileURLToPath(dir) : dir);
    fs.mkdirSync(path, { recursive: true });
    fs.rmdirSync(fs.mkdtempSync(builtin("path").join(path, "psi-upload-")));
    return path;
  } catch (error) {
    throw optionError("uploads", `dir must be a folder that can be written: ${(error as Error).message}`);
  }
}
