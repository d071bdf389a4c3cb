/** Finds the delimiter lines of a multipart body, however it is cut into chunks. */
import { type Bytes, toBytes } from "../../internal/bytes.ts";
import { quote } from "../../internal/escape.ts";
import { byteOrderMark } from "../charset.ts";
import { malformed } from "../refusals.ts";

const [TAB, LF, CR, SPACE, DASH] = [9, 10, 13, 32, 45];
/** The most whitespace after a boundary. It is buffered until the line's end shows whether this is a delimiter. */
const MAX_PADDING = 1024;
const LONGEST_MARK = 4;
const PART_HEADER = /\ncontent-disposition:/i;
const EMPTY: Bytes = new Uint8Array();

export interface Delimiter {
  /** The line break in front of it, which is not content. */
  readonly lineBreak: Bytes;
  readonly isLast: boolean;
}

/** Where a delimiter line ends. `undefined` means that it is no delimiter, and `null` that more bytes are needed. */
type Line = { end: number; isLast: boolean } | undefined | null;

export class Delimiters {
  readonly #boundary: string;
  /** A line feed, two dashes and the boundary. */
  readonly #needle: Bytes;
  /** How far the search may move on, by the last byte under the needle (Horspool). */
  readonly #shifts = new Uint8Array(256);
  /** The end of the last chunk, if it may be the start of a delimiter. */
  #held = EMPTY;
  #stage: "start" | "preamble" | "parts" | "epilogue" = "start";
  /** Whether the next byte is the first of the body or of a part, where a delimiter needs no line break. */
  #atStart = true;
  /** With bare line feeds, a carriage return before a delimiter is content. */
  #usesCr = true;
  /** The end of the text that was last skipped, for finding a part header that spans two chunks. */
  #passed = "\n";

  constructor(boundary: string) {
    this.#boundary = boundary;
    const needle = this.#needle = toBytes(`\n--${boundary}`);
    this.#shifts.fill(Math.min(needle.length, 255));
    for (let at = 0; at < needle.length - 1; at++) this.#shifts[needle[at]] = Math.min(needle.length - 1 - at, 255);
  }

  /** Yields the delimiters, and the bytes between them as views of `chunk`. Throws if the last delimiter is missing. */
  *read(chunk: Bytes, isEnd: boolean): Generator<Bytes | Delimiter> {
    let bytes = this.#held.length === 0 ? chunk : joined(this.#held, chunk);
    this.#held = EMPTY;
    if (this.#stage === "start") {
      if (bytes.length < LONGEST_MARK && !isEnd) return void (this.#held = new Uint8Array(bytes));
      if (byteOrderMark(bytes) === "utf-8") bytes = bytes.subarray(3);
      this.#stage = "preamble";
    }
    let from = 0;
    while (this.#stage !== "epilogue") {
      let start = from;
      let line = this.#atStart ? this.#lineAt(bytes, start, isEnd) : undefined;
      this.#atStart &&= line === null;
      while (line === undefined && (start = this.#nextLine(bytes, start)) <= bytes.length) {
        line = this.#lineAt(bytes, start, isEnd);
      }
      // If no line was found, `start` assumes that a line feed comes next, so a final carriage return is held too.
      let cut = Math.max(from, start - 1);
      if (this.#usesCr && cut > from && bytes[cut - 1] === CR) cut--;
      if (this.#stage === "preamble") this.#passOver(bytes.subarray(from, cut));
      else if (cut > from) yield bytes.subarray(from, cut);
      if (!line) {
        if (isEnd) throw this.#unfinished();
        return void (this.#held = cut === bytes.length ? EMPTY : new Uint8Array(bytes.subarray(cut)));
      }
      if (this.#stage === "preamble") this.#usesCr = bytes[line.end - 2] === CR;
      this.#stage = line.isLast ? "epilogue" : "parts";
      this.#atStart = true;
      from = line.end;
      this.#passed = "\n";
      yield { lineBreak: bytes.subarray(cut, start), isLast: line.isLast };
    }
    this.#passOver(bytes.subarray(from));
  }

  /** Skips text before the first delimiter or after the last. Throws if it holds a part, which would be lost. */
  #passOver(bytes: Bytes): void {
    if (bytes.length === 0) return;
    const text = this.#passed + new TextDecoder().decode(bytes);
    if (PART_HEADER.test(text)) {
      const place = this.#stage === "preamble" ? "before its first" : "after its closing";
      throw malformed(`The multipart form has a part ${place} boundary ${quote(this.#boundary)}`);
    }
    this.#passed = text.slice(-PART_HEADER.source.length);
  }

  /** The start of the next line that may be a delimiter, or one past the end. */
  #nextLine(bytes: Bytes, from: number): number {
    const shifts = this.#shifts;
    const reach = this.#needle.length - 1;
    const longest = Math.min(reach + 1, 255);
    let at = from;
    for (const stop = bytes.length - reach; at < stop; at += shifts[bytes[at + reach]]) {
      // With a fixed stride the processor reads ahead, which takes half the time.
      while (at + longest < stop && bytes[at] !== LF && shifts[bytes[at + reach]] === longest) at += longest;
      if (bytes[at] === LF && bytes[at + 1] === DASH) return at + 1;
    }
    while (at < bytes.length && bytes[at] !== LF) at++;
    return at + 1;
  }

  /** Reads a delimiter line at `start`. A boundary holds no line feed, so no byte is compared for two lines. */
  #lineAt(bytes: Bytes, start: number, isEnd: boolean): Line {
    const needle = this.#needle;
    const undecided = isEnd ? undefined : null;
    let at = start;
    for (let index = 1; index < needle.length; index++, at++) {
      if (at === bytes.length) return undecided;
      if (bytes[at] !== needle[index]) return undefined;
    }
    if (bytes[at] === DASH && at + 1 === bytes.length) return undecided;
    const isLast = bytes[at] === DASH && bytes[at + 1] === DASH;
    if (isLast) at += 2;
    for (const most = at + MAX_PADDING; bytes[at] === SPACE || bytes[at] === TAB || bytes[at] === CR; at++) {
      if (at < most) continue;
      if (isLast) return { end: at, isLast };
      throw malformed(`A boundary of the multipart form has more spaces after it than the limit of ${MAX_PADDING}`);
    }
    if (at === bytes.length) return isEnd && isLast ? { end: at, isLast } : undecided;
    return bytes[at] === LF ? { end: at + 1, isLast } : undefined;
  }

  #unfinished(): Error {
    return malformed(
      this.#stage === "parts"
        ? "The multipart form is truncated: its closing boundary is missing"
        : `The multipart form does not contain its boundary ${quote(this.#boundary)}`,
    );
  }
}

function joined(first: Bytes, second: Bytes): Bytes {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
