/** Cuts a multipart body into its parts, as it arrives. */
import type { Bytes } from "../../internal/bytes.ts";
import { Collector } from "../collector.ts";
import { checkRoomForField } from "../fields.ts";
import { malformed } from "../refusals.ts";
import { Delimiters } from "./delimiters.ts";

const [LF, CR] = [10, 13];
const MAX_HEAD = 16_384;

/** A part is one head, any number of pieces of content, and one end. */
export type Piece =
  | { readonly kind: "head" | "content"; readonly bytes: Bytes }
  | { readonly kind: "end" };

const END: Piece = { kind: "end" };

export class Splitter {
  readonly #delimiters: Delimiters;
  #count = 0;
  /** The current part's headers so far, until the blank line that ends them. */
  #head: Collector | undefined;
  /** Where the last line in `#head` starts. */
  #line = 0;

  constructor(parameters: ReadonlyMap<string, string>) {
    const boundary = parameters.get("boundary");
    if (!boundary) throw malformed("The Content-Type of the multipart form has no boundary");
    this.#delimiters = new Delimiters(boundary);
  }

  *read(chunk: Bytes, isEnd: boolean): Generator<Piece> {
    for (const found of this.#delimiters.read(chunk, isEnd)) {
      const isContent = found instanceof Uint8Array;
      if (!this.#head) {
        if (isContent) yield { kind: "content", bytes: found };
      } else {
        // In a part without content, the blank line is also the delimiter's line break.
        const bytes = isContent ? found : found.lineBreak;
        const ended = this.#addToHead(this.#head, bytes);
        if (!ended && !isContent) throw malformed("A part of the form has no blank line after its headers");
        if (!ended) continue;
        this.#head = undefined;
        yield { kind: "head", bytes: ended.head };
        if (ended.used < bytes.length) yield { kind: "content", bytes: bytes.subarray(ended.used) };
      }
      if (isContent) continue;
      if (this.#count > 0) yield END;
      if (found.isLast) continue;
      checkRoomForField(this.#count++, "The form");
      this.#head = new Collector();
      this.#line = 0;
    }
  }

  /** Returns the headers once they are complete, and how many of `bytes` belong to them. */
  #addToHead(collector: Collector, bytes: Bytes): { head: Bytes; used: number } | undefined {
    const before = collector.size;
    collector.add(bytes.subarray(0, MAX_HEAD - before));
    const head = collector.bytes;
    for (let end = before - 1; (end = head.indexOf(LF, end + 1)) !== -1; this.#line = end + 1) {
      const isBlank = end === this.#line || (end === this.#line + 1 && head[this.#line] === CR);
      if (isBlank) return { head: head.subarray(0, this.#line), used: end + 1 - before };
    }
    if (before + bytes.length <= MAX_HEAD) return undefined;
    throw malformed(`A part of the form has more headers than the limit of ${MAX_HEAD} bytes`);
  }
}
