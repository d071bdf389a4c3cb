import { readUpTo } from "../body/read.ts";
import { relayable } from "../response/relay.ts";
import { checkCallbacks, checkOptions, optionError } from "../internal/options.ts";
import { newResponse } from "../runtime/native.ts";
import { readCassette, restoreBody, storeBody, writeCassette } from "./cassette.ts";
import type { Interaction, StoredRequest, StoredResponse } from "./cassette.ts";
import { Redactor } from "./redactor.ts";

/** How calls are recorded and matched. */
export interface RecordFetchOptions {
  /**
   * `replay` never uses the network, and `record` always does. `auto` records if there is no cassette.
   * @default `"auto"`
   */
  readonly mode?: "auto" | "record" | "replay";
  /**
   * Whether to stand in for the global `fetch` until the recorder is closed.
   * @default false
   */
  readonly global?: boolean;
  /** More names of headers, query parameters and fields whose values must not be stored. */
  readonly redact?: readonly string[];
  /** Values that must not be stored wherever they are, such as a key in a URL's path. */
  readonly secrets?: readonly string[];
  /**
   * Whether a request's body must match the recorded one, as its method and URL must.
   * @default true
   */
  readonly matchBody?: boolean;
  /**
   * What makes the real calls.
   * @default the global `fetch`
   */
  readonly fetch?: (request: Request) => Response | Promise<Response>;
}

/** A `fetch` that records or replays. Close it, or declare it with `await using`. */
export interface FetchRecorder {
  /** Whether it is recording or replaying. */
  readonly mode: "record" | "replay";
  /** Takes the place of the global `fetch`. It is bound. */
  readonly fetch: (input: string | URL | Request, init?: RequestInit) => Promise<Response>;
  /** Puts the global `fetch` back, waits for calls that are being recorded, and writes the cassette. */
  close(): Promise<void>;
  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}

type Player = (request: Request) => Promise<Response>;

const MAX_BODY = 10 * 1024 * 1024;
const MAX_CALLS = 10_000;
const MAX_LISTED = 10;

/**
 * Records outgoing `fetch` calls to a JSON cassette, without their credentials, and replays them with no network.
 *
 * @example
 * ```ts
 * import { mkdtempSync } from "node:fs";
 * import { tmpdir } from "node:os";
 * import { recordFetch, testServer } from "@psijs/psi/testing";
 *
 * const cassette = `${mkdtempSync(`${tmpdir()}/psi-`)}/weather.json`;
 * const upstream = await testServer({ fetch: () => new Response("Sunny") });
 * for (const _run of ["records", "replays"]) {
 *   await using recorder = await recordFetch(cassette);
 *   console.log(await (await recorder.fetch(upstream.url)).text()); // Sunny
 *   await upstream.close();
 * }
 * ```
 */
export async function recordFetch(cassette: string | URL, options: RecordFetchOptions = {}): Promise<FetchRecorder> {
  checkRecorderOptions(cassette, options);
  const { mode = "auto", redact = [], secrets = [], matchBody = true } = options;
  const stored = mode === "record" ? undefined : await readCassette(cassette);
  if (!stored && mode === "replay") {
    throw new Error(`Cannot replay ${cassette}: there is no such file; record it first`);
  }

  const original = globalThis.fetch;
  const redactor = new Redactor(redact, secrets);
  const calls: Promise<Interaction | undefined>[] = [];
  const play = stored
    ? replaying(stored, redactor, matchBody, cassette)
    : recording(options.fetch ?? original, redactor, calls);
  let closing: Promise<void> | undefined;

  async function fetch(input: string | URL | Request, init?: RequestInit): Promise<Response> {
    if (closing) throw new Error(`Cannot fetch through the recorder of ${cassette}: it is closed`);
    const request = new Request(input, init);
    request.signal.throwIfAborted();
    return await play(request);
  }

  async function finish(): Promise<void> {
    if (options.global) globalThis.fetch = original;
    const interactions = (await Promise.all(calls)).filter((call) => call !== undefined);
    // An empty cassette would make the next run replay nothing, rather than record.
    if (interactions.length > 0) await writeCassette(cassette, interactions);
  }

  if (options.global) globalThis.fetch = fetch as typeof original;
  const close = () => closing ??= finish();
  return { mode: stored ? "replay" : "record", fetch, close, [Symbol.asyncDispose]: close };
}

function recording(
  fetch: NonNullable<RecordFetchOptions["fetch"]>,
  redactor: Redactor,
  calls: Promise<Interaction | undefined>[],
): Player {
  async function record(request: Request): Promise<[Interaction, Response]> {
    const sent = await storeRequest(request);
    const stored = redactor.request(sent);
    const body = request.bodyUsed ? restoreBody(sent.body) ?? new Uint8Array() : null;
    const answer = await fetch(new Request(request, { headers: request.headers, body }));
    const received = await storeResponse(answer, stored);
    return [{ request: stored, response: redactor.response(received) }, restoreResponse(received, request)];
  }

  return async (request) => {
    if (calls.length >= MAX_CALLS) throw new RangeError(`Cannot record more than ${MAX_CALLS} calls in one cassette`);
    const call = record(request);
    // Store calls in the order they were made, which is the order of replay. A failed call has no answer to store.
    calls.push(call.then(([interaction]) => interaction, () => undefined));
    return (await call)[1];
  };
}

function replaying(stored: Interaction[], redactor: Redactor, matchBody: boolean, cassette: string | URL): Player {
  const unplayed = new Set(stored);
  return async (request) => {
    const wanted = redactor.request(await storeRequest(request));
    const body = JSON.stringify(wanted.body);
    const sameTarget = stored.filter(({ request }) => labelOf(request) === labelOf(wanted));
    const same = sameTarget.filter(({ request }) => !matchBody || JSON.stringify(request.body) === body);
    const match = same.find((interaction) => unplayed.delete(interaction));
    if (match) return restoreResponse(match.response, request);

    const left = [...unplayed].slice(0, MAX_LISTED).map(({ request }) => labelOf(request)).join(", ") || "none";
    let reason = `it was not recorded (not yet replayed: ${left})`;
    if (sameTarget.length > 0) reason = `it was recorded with another body than ${body.slice(0, 500)}`;
    if (same.length > 0) reason = `it has been replayed as often as it was recorded (${same.length})`;
    throw new Error(`Cannot replay ${labelOf(wanted)} from ${cassette}: ${reason}`);
  };
}

function labelOf({ method, url }: StoredRequest): string {
  return `${method} ${url}`;
}

async function storeRequest(request: Request): Promise<StoredRequest> {
  const { method, url } = request;
  const headers = [...request.headers];
  return { method, url, headers, body: await bodyOf(request, `a ${method} to ${new URL(url).host}`) };
}

async function storeResponse(answer: Response, request: StoredRequest): Promise<StoredResponse> {
  const response = relayable(answer);
  const { status, statusText } = response;
  // Drop Content-Length, since redaction changes the body's length.
  const headers = [...response.headers].filter(([name]) => name !== "content-length" || request.method === "HEAD");
  const body = await bodyOf(response, `the response to ${labelOf(request)}`);
  return { status, statusText, redirectedTo: answer.redirected ? answer.url : undefined, headers, body };
}

async function bodyOf({ body }: Request | Response, subject: string): Promise<StoredRequest["body"]> {
  const bytes = body ? await readUpTo(body, MAX_BODY) : new Uint8Array();
  if (!bytes) throw new RangeError(`Cannot record ${subject}: its body is larger than the limit of ${MAX_BODY} bytes`);
  return storeBody(bytes);
}

function restoreResponse(
  { status, statusText, redirectedTo, headers, body }: StoredResponse,
  request: Request,
): Response {
  const response = newResponse(restoreBody(body), { status, statusText, headers: headers as [string, string][] });
  return Object.defineProperties(response, {
    url: { value: redirectedTo ?? request.url },
    redirected: { value: redirectedTo !== undefined },
  });
}

function checkRecorderOptions(cassette: unknown, options: RecordFetchOptions): void {
  const fail = (reason: string) => optionError("recordFetch", reason);
  if (!(cassette instanceof URL) && (typeof cassette !== "string" || !cassette)) {
    throw fail("it needs a cassette's path");
  }
  checkOptions("recordFetch", options, ["mode", "global", "redact", "secrets", "matchBody", "fetch"]);
  checkCallbacks("recordFetch", { fetch: options.fetch });
  if (![undefined, "auto", "record", "replay"].includes(options.mode)) {
    throw fail("mode must be auto, record or replay");
  }
  for (const key of ["redact", "secrets"] as const) {
    const list = options[key] ?? [];
    if (!Array.isArray(list) || !list.every((text) => typeof text === "string" && text !== "")) {
      throw fail(`${key} must be a list of non-empty strings`);
    }
  }
}
