/** `application/x-www-form-urlencoded`, as the URL Standard reads it, but without replacing invalid bytes. */
import { toBytes } from "../internal/bytes.ts";
import { quote } from "../internal/escape.ts";
import { byteOrderMark, decodeText, strictDecoder, unmarkedUtf16 } from "./charset.ts";
import { CHARSET_FIELD, checkRoomForField, type Field, textField } from "./fields.ts";

const [LF, CR, SPACE, PERCENT, AMPERSAND, PLUS, EQUALS] = [10, 13, 32, 37, 38, 43, 61];

/** The fields of a form body. */
export function parseUrlEncoded(bytes: Uint8Array, charset: string | undefined): Field[] {
  const marked = byteOrderMark(bytes) ?? unmarkedUtf16(bytes);
  if (marked) [bytes, charset] = [toBytes(decodeText(bytes, marked)), "utf-8"];
  // A form that was saved as a file ends in a line break. An encoder would have escaped one that was data.
  let end = bytes.length;
  while (bytes[end - 1] === LF || bytes[end - 1] === CR) end--;
  const pairs = splitPairs(bytes.subarray(0, end), "The form");
  const named = pairs.find(([name]) => name.length === CHARSET_FIELD.length && ascii(name) === CHARSET_FIELD);
  return decodePairs(pairs, charset ?? (named && ascii(named[1])));
}

/** The fields of a query, given without its question mark. */
export function parseQuery(query: string): Field[] {
  const fields: Field[] = [];
  try {
    for (const pair of query.replaceAll("+", " ").split("&")) {
      if (pair === "") continue;
      checkRoomForField(fields.length, "The query");
      const equals = pair.indexOf("=");
      const name = equals === -1 ? pair : pair.slice(0, equals);
      fields.push([unescapeText(name), unescapeText(pair.slice(name.length + 1))]);
    }
    return fields;
  } catch {
    // The slower parser accepts a bare "%" as data, and tells it apart from invalid bytes.
    return decodePairs(splitPairs(toBytes(query), "The query"), undefined);
  }
}

/** Undoes percent-encoding. A "%" that starts no escape stays. */
export function unescapeBytes(bytes: Uint8Array, plus: number = PLUS): Uint8Array {
  if (!bytes.includes(PERCENT) && !bytes.includes(PLUS)) return bytes;
  const plain = new Uint8Array(bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length; at++) {
    const escaped = bytes[at] === PERCENT ? hexDigit(bytes[at + 1]) * 16 + hexDigit(bytes[at + 2]) : NaN;
    plain[size++] = escaped >= 0 ? escaped : bytes[at] === PLUS ? plus : bytes[at];
    if (escaped >= 0) at += 2;
  }
  return plain.subarray(0, size);
}

function splitPairs(bytes: Uint8Array, subject: string): [Uint8Array, Uint8Array][] {
  const pairs: [Uint8Array, Uint8Array][] = [];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === AMPERSAND) continue;
    checkRoomForField(pairs.length, subject);
    const end = bytes.indexOf(AMPERSAND, at);
    const pair = bytes.subarray(at, end === -1 ? bytes.length : end);
    const equals = pair.indexOf(EQUALS);
    const name = equals === -1 ? pair : pair.subarray(0, equals);
    pairs.push([unescapeBytes(name, SPACE), unescapeBytes(pair.subarray(name.length + 1), SPACE)]);
    at += pair.length;
  }
  return pairs;
}

function decodePairs(pairs: [Uint8Array, Uint8Array][], charset: string | undefined): Field[] {
  const decode = strictDecoder(charset);
  return pairs.map(([rawName, value]) => {
    let name: string | undefined;
    const read =
      (): Field => [name = decode(rawName, "The name of a field"), decode(value, `The field ${quote(name)}`)];
    return textField(read, () => name ?? new TextDecoder().decode(rawName), value);
  });
}

function unescapeText(text: string): string {
  return text.includes("%") ? decodeURIComponent(text) : text;
}

function hexDigit(byte: number): number {
  if (byte >= 48 && byte <= 57) return byte - 48;
  const lower = byte | 32;
  return lower >= 97 && lower <= 102 ? lower - 87 : NaN;
}

/** The start of the bytes as text: enough for a charset label. */
export function ascii(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 64));
}
