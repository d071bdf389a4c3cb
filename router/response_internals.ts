/**
 * Questions about a Response that the Fetch API answers slowly or not at all. Each shortcut is tried on
 * a sample first, and where it fails the safe general answer is used.
 */
import { bun, deno, fetchDecodes } from "./runtime.ts";

interface Inner {
  body?: { source?: unknown } | null;
  bodyDecoded?: boolean;
  headerList: [name: string, value: string][];
}

type Slots = Record<symbol, unknown>;

/** What HTTP forbids in a header value, yet `Headers` accepts. */
// deno-lint-ignore no-control-regex
export const CONTROL_CHARACTER = /[\x00-\x08\x0a-\x1f\x7f]/;

/** The body, if the response was built from text, bytes or a Blob. Call it before reading `response.body`. */
export function inMemorySource(response: Response): string | Uint8Array | Blob | undefined {
  if (bun) {
    // Bun shows the kind of body nowhere else.
    if (!/\n {2}Blob \(/.test(bun.inspect(response))) return undefined;
    const blob = bun.peek(response.clone().blob());
    return blob instanceof Blob ? blob : undefined;
  }
  if (response.body === null) return undefined;
  const source = innerOf(response)?.body?.source;
  return typeof source === "string" || source instanceof Uint8Array || source instanceof Blob ? source : undefined;
}

/** Whether `fetch` has undone the response's `Content-Encoding`. On Deno that depends on the request it made. */
export function wasDecoded(response: Response): boolean {
  if (deno) return innerOf(response)?.bodyDecoded === true;
  const codings = response.headers.get("content-encoding")?.toLowerCase().split(",");
  return codings?.every((coding) => fetchDecodes(coding.trim())) ?? false;
}

/** Throws if the server would choke on the response. */
export function checkSendable(response: Response): void {
  // Deno panics on a control character. It answers the other faults with a plain 500, and they are costly to find there.
  if (deno) {
    if (hasBadHeader(response)) throw new TypeError("A response header has a control character in its value");
  } else if (response.bodyUsed || response.status === 0) {
    throw new TypeError("The response cannot be sent: it is a network error, or its body has been read");
  }
}

function hasBadHeader(response: Response): boolean {
  canListHeaders ??= listsHeaders();
  if (canListHeaders) return hasBadListedHeader(response);
  for (const value of response.headers.values()) if (CONTROL_CHARACTER.test(value)) return true;
  return false;
}

let slots: { inner?: symbol; contentType?: symbol } | undefined;
let canListHeaders: boolean | undefined;

function findSlots(): NonNullable<typeof slots> {
  const symbols = Object.getOwnPropertySymbols(new Response("sample"));
  return {
    inner: symbols.find(({ description }) => description === "response" || description === "state"),
    contentType: symbols.find(({ description }) => description === "serve fast content type"),
  };
}

function innerOf(response: Response): Inner | undefined {
  const { inner } = slots ??= findSlots();
  return inner && (response as unknown as Slots)[inner] as Inner | undefined;
}

/** Reading `response.headers` would take the response off Deno's fast path, and cost more than routing it. */
function hasBadListedHeader(response: Response): boolean {
  for (const header of innerOf(response)!.headerList) if (CONTROL_CHARACTER.test(header[1])) return true;
  const type = (response as unknown as Slots)[slots!.contentType!];
  return typeof type === "string" && CONTROL_CHARACTER.test(type);
}

function listsHeaders(): boolean {
  const bad = "a\x01b";
  const changed = new Response("");
  changed.headers.append("x", bad);
  const samples = [
    changed,
    new Response("", { headers: { x: bad } }),
    new Response("", { headers: { "content-type": bad } }),
    Response.json(0, { headers: { "content-type": bad } }),
  ];
  try {
    return samples.every(hasBadListedHeader);
  } catch {
    return false;
  }
}
