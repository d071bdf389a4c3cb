/** Turns bytes into text, and refuses bytes that are invalid in their encoding. */
import { HttpError } from "../http/http_error.ts";
import { quote } from "../internal/escape.ts";
import { type Decode, legacyDecoder } from "./legacy_charsets.ts";
import { malformed } from "./refusals.ts";

let utf8: TextDecoder | undefined;

/** Deno's strict decoder is slow, so it runs only to check whether a replacement character was really sent. */
const decodeUtf8: Decode = (bytes) => {
  const text = (utf8 ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(bytes);
  if (text.includes("\ufffd")) new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  return text;
};

/** Whether a declared charset, or the lack of one, means UTF-8. */
function isUtf8(label: string | undefined): boolean {
  return !label || label === "utf-8" || /^utf-?8$/i.test(label);
}

/** A decoder for a WHATWG label. Its `subject` argument names the bytes in an error message. */
export function strictDecoder(label: string | undefined): (bytes: Uint8Array, subject: string) => string {
  if (isUtf8(label)) return readUtf8;
  let decode: Decode;
  try {
    decode = legacyDecoder(label!.trim().toLowerCase());
  } catch {
    throw unsupported(label!);
  }
  return (bytes, subject) => {
    try {
      return decode(bytes);
    } catch (cause) {
      throw malformed(`${subject} has bytes that are not valid ${label}`, cause);
    }
  };
}

/** Decodes a whole text. A byte-order mark overrides the declared charset, and is left out. */
export function decodeText(bytes: Uint8Array, label: string | undefined, subject = "The body"): string {
  const mark = byteOrderMark(bytes);
  if (mark) return strictDecoder(mark)(bytes.subarray(mark === "utf-8" ? 3 : 2), subject);
  return strictDecoder(label)(bytes, subject);
}

/** The encoding that a leading byte-order mark names, if there is one. */
export function byteOrderMark(bytes: Uint8Array): string | undefined {
  const first = bytes[0];
  if (first === 0xef) return bytes[1] === 0xbb && bytes[2] === 0xbf ? "utf-8" : undefined;
  if (first === 0xfe) return bytes[1] === 0xff ? "utf-16be" : undefined;
  if (first === 0xff && bytes[1] === 0xfe) {
    if (bytes[2] === 0 && bytes[3] === 0) throw unsupported("utf-32");
    return "utf-16le";
  }
  if (first === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) throw unsupported("utf-32");
  return undefined;
}

/** Detects UTF-16 without a byte-order mark by a zero byte. The text must start with an ASCII character. */
export function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0) return bytes[1] ? "utf-16be" : undefined;
  return bytes[1] === 0 ? "utf-16le" : undefined;
}

function readUtf8(bytes: Uint8Array, subject: string): string {
  try {
    return decodeUtf8(bytes);
  } catch (cause) {
    throw malformed(`${subject} has bytes that are not valid UTF-8: send UTF-8, or declare the charset`, cause);
  }
}

function unsupported(label: string): HttpError {
  return new HttpError(415, `The charset ${quote(label)} is not supported: send UTF-8`);
}
