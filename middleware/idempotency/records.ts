/** Version 1 of what is stored under an idempotency key. docs/formats.md describes it. */
import { type Context, inMemoryBody, replaceBody } from "../../mod.ts";
import { fromBase64, toBase64 } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";

const VERSION = 1;

export type State =
  | { readonly state: "running"; readonly token: string }
  | { readonly state: "unknown" }
  | { readonly state: "not kept"; readonly status: number }
  | Saved;

interface Saved {
  readonly state: "saved";
  readonly status: number;
  readonly headers: [string, string][];
  /** In base64. */
  readonly body: string | null;
}

export function keyOf(scope: string, key: string): string {
  return sha256([JSON.stringify([scope, key])], "hex");
}

/** A digest of the method, URL and body. It omits a multipart boundary, since clients make a new one each time. */
export async function fingerprintOf(request: Request, ctx: Context): Promise<string> {
  const bytes = await ctx.body.bytes();
  const boundary = /^multipart\/.*;\s*boundary="?([^";]+)/i.exec(ctx.header("content-type", request) ?? "")?.[1];
  const body = boundary ? new TextDecoder("latin1").decode(bytes).replaceAll(`--${boundary}`, "--") : bytes;
  return sha256([JSON.stringify([ctx.method, ctx.url.pathname + ctx.url.search]), body], "hex");
}

export function writeRecord(fingerprint: string, state: State): string {
  return JSON.stringify({ v: VERSION, fingerprint, ...state });
}

export function readRecord(text: string): State & { readonly fingerprint: string } {
  const record = JSON.parse(text);
  if (record.v !== VERSION) throw new TypeError(`An idempotency record has the format ${record.v}, not ${VERSION}`);
  return record;
}

export async function stateOf(response: Response, maxBytes: number): Promise<State> {
  const { status } = response;
  const body = await inMemoryBody(response);
  // A cookie is for the client that was given it, and may be a credential.
  const headers = [...response.headers].filter(([name]) => name !== "set-cookie" && name !== "content-type");
  const type = body?.type || response.headers.get("content-type");
  if (type) headers.push(["content-type", type]);
  if (body === undefined || (body?.size ?? 0) + headers.join().length > maxBytes) return { state: "not kept", status };
  return { state: "saved", status, headers, body: body && toBase64(await body.bytes()) };
}

export function replayOf({ status, headers, body }: Saved): Response {
  const head = new Response(null, { status, headers: [...headers, ["idempotent-replayed", "true"]] });
  const encoding = head.headers.get("content-encoding") ?? undefined;
  return replaceBody(head, body === null ? null : fromBase64(body), { encoding });
}
