/** A response as plain data, which any number of clients can be answered from. */
import { encodingHeaders, relayedBytes } from "../../router/insiders.ts";
import { fromBase64, toBase64 } from "../../router/internal/mod.ts";
import type { Codec } from "../cache/format.ts";

export interface Snapshot {
  readonly status: number;
  readonly headers: [name: string, value: string][];
  readonly body: Uint8Array | null;
  /** When it was made, in Unix milliseconds. */
  readonly at: number;
  /** The names of the request headers and context values that the response depends on, and their values' digest. */
  readonly vary: readonly string[];
  readonly reads: readonly string[];
  readonly variant: string;
}

/** `null` stands for a response that was not fit to share. */
export type Shared = Snapshot | null;

export function sizeOf(shared: Shared): number {
  const headers = shared?.headers.reduce((sum, [name, value]) => sum + name.length + value.length, 0) ?? 0;
  return 1 + headers + (shared?.body?.length ?? 0);
}

export function revive({ status, headers, body, at }: Snapshot, now: number): Response {
  const response = relayedBytes(body, { status, headers });
  const age = Math.floor((now - at) / 1000);
  if (age > 0) response.headers.set("age", String(age + (Number(response.headers.get("age")) || 0)));
  return response;
}

/** The stored form, which docs/formats.md describes: the same members, with the body in base64. */
export const snapshotCodec: Codec<Shared> = {
  encode: (shared) =>
    shared && { ...shared, headers: portable(shared.headers), body: shared.body && toBase64(shared.body) },
  decode(data) {
    if (data === null) return null;
    const stored = data as Omit<Snapshot, "body"> & { body: string | null };
    if (![stored.headers, stored.vary, stored.reads].every(Array.isArray)) throw new TypeError("It is not a response");
    const headers = [...stored.headers, ...encodingMarks(stored.headers)];
    return { ...stored, headers, body: stored.body === null ? null : fromBase64(stored.body) };
  },
};

type HeaderList = Snapshot["headers"];

/** The extra headers that tell this runtime that a body is already encoded, so that it does not encode it again. */
function encodingMarks(headers: HeaderList): HeaderList {
  const coding = headers.find(([name]) => name === "content-encoding")?.[1];
  return coding ? Object.entries(encodingHeaders(coding)).filter(([name]) => name !== "content-encoding") : [];
}

/** Any runtime may read the store, so a stored response describes its bytes with `Content-Encoding` alone. */
function portable(headers: HeaderList): HeaderList {
  const marks = encodingMarks(headers).map(([name]) => name);
  const isEncoded = marks.every((mark) => headers.some(([name]) => name === mark));
  const dropped = isEncoded ? marks : ["content-encoding"];
  return headers.filter(([name]) => !dropped.includes(name));
}
