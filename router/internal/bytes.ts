/** Encoding that works on any platform, and uses the faster `node:buffer` where it exists. */
import { builtinIfAny } from "./builtin.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

const encoder = /* @__PURE__ */ new TextEncoder();

/** Text as UTF-8. Bytes are given back as they are. */
export function toBytes(content: Bytes | string): Bytes;
export function toBytes(content: Uint8Array | string): Uint8Array;
export function toBytes(content: Uint8Array | string): Uint8Array {
  return typeof content === "string" ? encoder.encode(content) : content;
}

export function utf8Length(text: string): number {
  const host = globalThis as { Buffer?: { byteLength(text: string): number } };
  return host.Buffer?.byteLength(text) ?? toBytes(text).length;
}

export function toBase64(bytes: Uint8Array): string {
  return asBuffer(bytes)?.toString("base64") ?? btoa(asLatin1(bytes));
}

/** Base64 for URLs and cookies, without padding. */
export function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export function fromBase64(text: string): Uint8Array {
  return builtinIfAny("buffer")?.Buffer.from(text, "base64") ??
    Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
}

/** Whether the bytes hold the text, in UTF-8. */
export function holdsText(bytes: Uint8Array, text: string): boolean {
  return asBuffer(bytes)?.includes(text) ?? new TextDecoder().decode(bytes).includes(text);
}

export function concat(chunks: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

function asBuffer({ buffer, byteOffset, length }: Uint8Array) {
  return builtinIfAny("buffer")?.Buffer.from(buffer, byteOffset, length);
}

function asLatin1(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}
