import { builtin } from "../../router/internal/mod.ts";
import { takePath } from "./disk_file.ts";
import { writeAll } from "./file_writer.ts";

/**
 * Saves an uploaded file at `path`, creating its folder and replacing any file there. The file appears whole or not at
 * all. A file that `uploads` has put on the same file system is moved without being read. Choose the path yourself: the
 * client controls `file.name`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { uploads } from "@psijs/psi/middleware";
 * import { noContent, saveUpload } from "@psijs/psi/render";
 * import { z } from "zod";
 *
 * const Film = z.object({ film: z.file() });
 * new Router().with(uploads({ maxFileSize: 1e9 })).post("/films", { body: Film }, async (_request, ctx) => {
 *   await saveUpload(ctx.input.body.film, `films/${crypto.randomUUID()}`);
 *   return noContent();
 * });
 * ```
 */
export async function saveUpload(file: Blob, path: string | URL): Promise<void> {
  if (!(file instanceof Blob)) throw new TypeError("Cannot save the upload: it is not a File");
  const { promises: fs } = builtin("fs");
  const { dirname, join } = builtin("path");
  const target = typeof path === "string" ? path : builtin("url").fileURLToPath(path);
  const draft = join(dirname(target), `.psi-${crypto.randomUUID()}`);
  await fs.mkdir(dirname(target), { recursive: true });
  try {
    const source = takePath(file);
    await (source ? move(source, draft) : write(file, draft));
    await fs.rename(draft, target);
  } catch (error) {
    await fs.rm(draft, { force: true });
    throw error;
  }
}

/** Gives the file the group and mode that a new file at `path` would get, as a setgid folder or an ACL decides. */
async function move(source: string, path: string): Promise<void> {
  const { promises: fs } = builtin("fs");
  await fs.writeFile(path, "", { flag: "wx" });
  const [wanted, found] = await Promise.all([fs.stat(path), fs.stat(source)]);
  await fs.rm(path);
  try {
    // A link, and not a rename, leaves the File readable until the response is over.
    await fs.link(source, path);
    if (found.gid !== wanted.gid) await fs.chown(path, found.uid, wanted.gid);
  } catch {
    // The source is on another file system, or this process is not in the wanted group.
    await fs.rm(path, { force: true });
    await fs.copyFile(source, path);
  }
  if (found.mode !== wanted.mode) await fs.chmod(path, wanted.mode);
}

async function write(file: Blob, path: string): Promise<void> {
  const handle = await builtin("fs").promises.open(path, "wx");
  try {
    for await (const chunk of file.stream()) await writeAll(handle, chunk);
  } finally {
    await handle.close();
  }
}
