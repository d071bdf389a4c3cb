import { type Context, type Handler, type Next, whenReady } from "../../mod.ts";
import type { Field } from "../../router/body/fields.ts";
import type { IncomingBody } from "../../router/body/incoming_body.ts";
import { MULTIPART } from "../../router/body/media_type.ts";
import { fieldsOfParts, PartInMemory, type WholePart } from "../../router/body/multipart/form.ts";
import { Pieces } from "../../router/body/multipart/pieces.ts";
import { malformed } from "../../router/body/refusals.ts";
import type { Spool } from "../../router/body/spool.ts";
import { mediaTypeOf } from "../../router/context/parse_body.ts";
import { incomingOf, limitBody } from "../../router/context/private_state.ts";
import { builtin, type Bytes, type Eventually } from "../../router/internal/mod.ts";
import { bodySource, initOf, responseWith } from "../../router/response/body_kind.ts";
import { filesAt } from "./disk_file.ts";
import { FileWriter } from "./file_writer.ts";

export interface SpoolSettings {
  readonly dir: string;
  readonly maxFileSize: number;
  readonly maxFiles: number;
}

/** One request's form. Its files go in a folder of their own, which is removed when the response is over. */
class DiskSpool implements Spool {
  readonly maxFileSize: number;
  readonly maxFiles: number;
  readonly maxInMemory: number;

  readonly #dir: string;
  readonly #ctx: Context;
  readonly #read: IncomingBody;
  readonly #writer = new FileWriter();
  #fields: Promise<Field[] | undefined> | undefined;
  #folder: string | undefined;
  #inMemory = 0;

  constructor({ dir, maxFileSize, maxFiles }: SpoolSettings, ctx: Context, read: IncomingBody) {
    this.#dir = dir;
    this.maxFileSize = maxFileSize;
    this.maxFiles = maxFiles;
    this.maxInMemory = read.spool?.maxInMemory ?? read.limit;
    this.#ctx = ctx;
    this.#read = read;
  }

  get hasStarted(): boolean {
    return this.#fields !== undefined;
  }

  get hasFiles(): boolean {
    return this.#folder !== undefined;
  }

  fields(request: Request, findsRefusedFile: boolean): Promise<Field[] | undefined> {
    return this.#fields ??= this.#receive(request, findsRefusedFile);
  }

  async #receive(request: Request, findsRefusedFile: boolean): Promise<Field[] | undefined> {
    const { parameters } = mediaTypeOf(request);
    const [read, parts] = [this.#read, [] as WholePart[]];
    const { limit } = read;
    // `Pieces` then applies the limit itself, after the limits on files.
    if (findsRefusedFile) read.limit = Infinity;
    const pieces = new Pieces(read, request, parameters, limit);
    const reading = this.#readParts(pieces, parts);
    // A `timeout` can end the response while the form is still arriving.
    this.#ctx.onFinish(() => {
      pieces.stop(malformed("The body is truncated: its response is over"));
      return reading.then(() => this.#remove(), () => {});
    });
    try {
      await reading;
      return fieldsOfParts(parts, parameters);
    } catch (error) {
      if (pieces.isEmpty) return undefined;
      // Keep only the parts in memory, since the files have been removed.
      if (read.refusedFile) {
        read.refusedFile.before = fieldsOfParts(parts.filter((part) => part instanceof PartInMemory), parameters);
      }
      throw error;
    } finally {
      if (findsRefusedFile) read.limit = Math.min(read.limit, limit);
    }
  }

  async #readParts(pieces: Pieces, parts: WholePart[]): Promise<void> {
    try {
      for (let piece = await pieces.next(); piece?.kind === "head"; piece = await pieces.next()) {
        this.#hold(piece.bytes.length, pieces);
        // Copy the bytes, since a view would keep the whole chunk, file data included, in memory.
        const head = new Uint8Array(piece.bytes);
        const isFile = pieces.head!.filename !== undefined;
        parts.push(await (isFile ? this.#readFile(head, pieces, `${parts.length}`) : this.#readText(head, pieces)));
      }
    } catch (error) {
      pieces.stop(error);
      await this.#writer.close().finally(() => this.#remove());
      throw error;
    }
  }

  async #readText(head: Bytes, pieces: Pieces): Promise<WholePart> {
    const part = new PartInMemory(head);
    for (let piece = await pieces.next(); piece?.kind === "content"; piece = await pieces.next()) {
      this.#hold(piece.bytes.length, pieces);
      part.add(part.size === 0 ? new Uint8Array(piece.bytes) : piece.bytes);
    }
    return part;
  }

  async #readFile(head: Bytes, pieces: Pieces, name: string): Promise<WholePart> {
    let piece = await pieces.next();
    if (piece?.kind !== "content") return new PartInMemory(head);
    const [fs, { join }] = [builtin("fs"), builtin("path")];
    const path = join(this.#folder ??= await makeFolder(this.#dir), name);
    await this.#writer.open(path);
    let size = 0;
    for (; piece?.kind === "content"; piece = await pieces.next()) {
      size += piece.bytes.length;
      await this.#writer.write(piece.bytes);
    }
    await this.#writer.finish();
    let bytes: Bytes | undefined;
    const load = () => {
      this.#hold(size, pieces);
      return new Uint8Array(fs.readFileSync(path));
    };
    return {
      ...{ head, size, toFile: await filesAt(path, size) },
      // For a JSON file whose value the schema wants. The read is synchronous, as shaping a form is.
      get bytes() {
        return bytes ??= load();
      },
    };
  }

  #hold(size: number, pieces: Pieces): void {
    if ((this.#inMemory += size) <= this.maxInMemory) return;
    throw pieces.refuse(`The form's text is larger than the limit of ${this.maxInMemory} bytes`);
  }

  async #remove(): Promise<void> {
    if (this.#folder) await builtin("fs").promises.rm(this.#folder, { recursive: true, force: true });
  }
}

/** Other users cannot open the folder, so the files in it can have the usual mode, which `saveUpload` keeps. */
async function makeFolder(dir: string): Promise<string> {
  const { promises: fs } = builtin("fs");
  const make = () => fs.mkdtemp(builtin("path").join(dir, "psi-upload-"));
  // A cleaner of temporary files may have removed `dir` since start-up.
  return await make().catch(() => fs.mkdir(dir, { recursive: true }).then(make));
}

const MAX_READ_BACK = 64 * 1024;

/** Makes a multipart form go to a `DiskSpool`, instead of being read into memory. */
export function spoolToDisk(settings: SpoolSettings, next: Next): Handler {
  return (request, ctx) => {
    if (mediaTypeOf(request).value !== MULTIPART) return next(request, ctx);
    const body = incomingOf(ctx);
    // The innermost settings win, unless reading the form has already begun.
    if (body.spool instanceof DiskSpool && body.spool.hasStarted) return next(request, ctx);
    const spool = body.spool = new DiskSpool(settings, ctx, body);
    const answer = next(limitBody(request, ctx, spool.maxFiles * spool.maxFileSize + spool.maxInMemory), ctx);
    return whenReady(answer, (response) => spool.hasFiles ? overWhenSent(response) : response);
  };
}

/** Turns a Blob body into bytes or a stream. Otherwise the response ends at once, which removes an unread upload. */
function overWhenSent(response: Response): Eventually<Response> {
  const source = bodySource(response);
  if (!(source instanceof Blob)) return response;
  const init = initOf(response);
  if (source.size > MAX_READ_BACK) return responseWith(source.stream(), init);
  return source.arrayBuffer().then((buffer) => responseWith(new Uint8Array(buffer), init));
}
