import { HttpError } from "../../http/http_error.ts";
import type { Bytes } from "../../internal/bytes.ts";
import { quote } from "../../internal/escape.ts";
import { type Chunks, chunksOf } from "../chunks.ts";
import type { IncomingBody } from "../incoming_body.ts";
import { tooLarge } from "../refusals.ts";
import { headReader, type PartHead } from "./part_head.ts";
import { type Piece, Splitter } from "./splitter.ts";

/** The pieces of a request's multipart body, pulled one at a time, and held to the limits of `uploads`. */
export class Pieces {
  /** The head of the part that is being read. */
  head: PartHead | undefined;
  /** Whether the body has ended without a byte. */
  isEmpty = false;
  readHead: (head: Bytes) => PartHead;

  readonly #read: IncomingBody;
  readonly #splitter: Splitter;
  readonly #chunks: Chunks;
  readonly #maxSize: number;
  #received = 0;
  #ready: Iterator<Piece, undefined> | undefined;
  #hasEnded = false;
  #failure: unknown;
  #files = 0;
  #size = 0;

  /** `maxSize` also limits the body. It is checked after the pieces received so far, so a file's limit fails first. */
  constructor(read: IncomingBody, request: Request, parameters: ReadonlyMap<string, string>, maxSize = Infinity) {
    this.#read = read;
    this.#maxSize = maxSize;
    this.#splitter = new Splitter(parameters);
    this.readHead = headReader(parameters.get("charset"));
    this.#chunks = chunksOf(read, request);
  }

  /** Returns `undefined` at the end of the body. After a failure, every call rejects with the same error. */
  async next(): Promise<Piece | undefined> {
    try {
      while (!this.#failure) {
        const piece = this.#ready?.next().value;
        if (piece) return this.#checked(piece);
        if (this.#hasEnded) return undefined;
        if (this.#received > this.#maxSize) throw this.#read.overflow ??= tooLarge(this.#maxSize);
        const chunk = await this.#chunks.next();
        this.#received += chunk?.length ?? 0;
        if (chunk?.length === 0) continue;
        this.#hasEnded = chunk === undefined;
        this.isEmpty = this.#hasEnded && !this.#ready;
        this.#ready = this.#splitter.read(chunk ?? new Uint8Array(), this.#hasEnded);
      }
    } catch (error) {
      this.stop(error);
    }
    throw this.#failure;
  }

  stop(reason: unknown): void {
    this.#failure ??= reason;
    if (!this.#hasEnded) this.#chunks.cancel();
  }

  /** Records a 413, which stands even if a handler catches it. */
  refuse(detail: string): HttpError {
    return this.#read.overflow ??= new HttpError(413, detail);
  }

  #checked(piece: Piece): Piece {
    if (piece.kind === "end") return piece;
    const before = this.#size;
    this.#size = piece.kind === "head" ? 0 : before + piece.bytes.length;
    if (piece.kind === "head") this.head = this.readHead(piece.bytes);
    const { name, filename } = this.head!;
    const { spool } = this.#read;
    if (!spool || filename === undefined) return piece;
    // A file input that was left blank has neither a name nor content.
    const isNew = filename === "" ? piece.kind === "content" && before === 0 : piece.kind === "head";
    if (isNew && ++this.#files > spool.maxFiles) {
      this.#noteRefusedFile(`Too many files: the limit is ${spool.maxFiles}`, "too_many_files", spool.maxFiles);
      throw this.refuse(`The form has more files than the limit of ${spool.maxFiles}`);
    }
    if (this.#size <= spool.maxFileSize) return piece;
    this.#noteRefusedFile(
      `The file is larger than ${sizeText(spool.maxFileSize)}`,
      "file_too_large",
      spool.maxFileSize,
    );
    throw this.refuse(`The file in ${quote(name)} is larger than the limit of ${spool.maxFileSize} bytes`);
  }

  #noteRefusedFile(message: string, code: "too_many_files" | "file_too_large", maximum: number): void {
    this.#read.refusedFile = { field: this.head!.name, message, issue: { code, maximum }, before: [] };
  }
}

/** A size as text, in the largest unit that gives a whole number. */
function sizeText(bytes: number): string {
  const units = Object.entries({ GB: 1e9, GiB: 2 ** 30, MB: 1e6, MiB: 2 ** 20, kB: 1000, KiB: 1024, bytes: 1 });
  const [unit, size] = units.find(([, size]) => bytes % size === 0)!;
  return `${bytes / size} ${unit}`;
}
