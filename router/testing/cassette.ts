/** The stored format of recorded calls. A change to it needs a new version, and a way to read the old one. */
import { toBase64 } from "../internal/bytes.ts";

const VERSION = 1;

/** Text if the bytes are UTF-8, and `null` if there are none. */
export type StoredBody = { readonly text: string } | { readonly base64: string } | null;

export type StoredHeaders = readonly (readonly [name: string, value: string])[];

export interface StoredRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: StoredHeaders;
  readonly body: StoredBody;
}

export interface StoredResponse {
  readonly status: number;
  readonly statusText: string;
  /** Where the answer came from, if redirects were followed. */
  readonly redirectedTo?: string;
  readonly headers: StoredHeaders;
  readonly body: StoredBody;
}

export interface Interaction {
  readonly request: StoredRequest;
  readonly response: StoredResponse;
}

/** The calls in a cassette, or `undefined` if there is no such file. */
export async function readCassette(path: string | URL): Promise<Interaction[] | undefined> {
  const { readFile } = await import("node:fs/promises");
  const fail = (reason: string, cause?: unknown) => new Error(`Cannot read the cassette ${path}: ${reason}`, { cause });
  let cassette;
  try {
    const bytes = await readFile(path);
    const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
    cassette = JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch (error) {
    if ((error as { code?: string }).code === "ENOENT") return undefined;
    throw fail((error as Error).message, error);
  }
  if (!Number.isInteger(cassette?.version)) throw fail("it has no version, so it is not a cassette");
  if (cassette.version !== VERSION) throw fail(`it has version ${cassette.version}, and this Psi reads ${VERSION}`);
  if (!Array.isArray(cassette.interactions)) throw fail("it has no list of interactions");
  const damaged = cassette.interactions.findIndex((interaction: Interaction) => !isWhole(interaction));
  if (damaged !== -1) throw fail(`interactions[${damaged}] is not a whole request and response`);
  return cassette.interactions;
}

/** Replaces the file in one step, so that a crash cannot leave half a cassette. */
export async function writeCassette(location: string | URL, interactions: readonly Interaction[]): Promise<void> {
  const { mkdir, rename, writeFile } = await import("node:fs/promises");
  const path = typeof location === "string" ? location : (await import("node:url")).fileURLToPath(location);
  await mkdir((await import("node:path")).dirname(path), { recursive: true });
  const draft = `${path}.${crypto.randomUUID()}.tmp`;
  await writeFile(draft, `${JSON.stringify({ version: VERSION, interactions }, null, 2)}\n`);
  await rename(draft, path);
}

export function storeBody(bytes: Uint8Array): StoredBody {
  if (bytes.length === 0) return null;
  try {
    return { text: new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes) };
  } catch {
    return { base64: toBase64(bytes) };
  }
}

export function restoreBody(body: StoredBody): Uint8Array<ArrayBuffer> | null {
  if (body === null) return null;
  if ("text" in body) return new TextEncoder().encode(body.text);
  return Uint8Array.from(atob(body.base64), (char) => char.charCodeAt(0));
}

function isWhole(interaction: Partial<Interaction> | null): boolean {
  const { request, response } = interaction ?? {};
  return typeof request?.method === "string" && typeof request.url === "string" && Number.isInteger(response?.status) &&
    [request, response!].every(({ headers, body }) =>
      Array.isArray(headers) && (body === null || typeof Object.values(body ?? {})[0] === "string")
    );
}
