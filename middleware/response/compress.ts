import {
  type Context,
  inMemoryBody,
  type Middleware,
  replaceBody,
  replaceRequest,
  whenReady,
  withHeaders,
} from "../../mod.ts";
import { bestOffer } from "../../render/mod.ts";
import { checkCount, checkOptions, type Eventually, Memo, optionError } from "../../router/internal/mod.ts";
import { mediaTypeMatcher } from "../options/media_types.ts";
import { directivesOf } from "./cache_control.ts";
import { type ContentCoding, type Encoder, encoderOf, LEVELS } from "./encoders.ts";

/** The options of {@linkcode compress}. */
export interface CompressOptions {
  /**
   * The codings to offer, best first. One that the runtime lacks is left out.
   * @default zstd, br, gzip and deflate
   */
  readonly encodings?: readonly ContentCoding[];
  /**
   * The smallest body to compress, in bytes. A stream of unknown length is always compressed.
   * @default 1024
   */
  readonly threshold?: number;
  /**
   * The media types to compress, such as `text/*` or `application/*+json`.
   * @default the usual kinds of text
   */
  readonly types?: readonly string[];
  /**
   * How hard each coding tries.
   * @default zstd 3, br 4, gzip and deflate 6
   */
  readonly levels?: Readonly<Partial<Record<ContentCoding, number>>>;
}

const TYPES = [
  "text/*",
  ...["json", "*+json", "xml", "*+xml", "javascript", "x-ndjson", "jsonl", "yaml", "toml", "wasm"]
    .map((subtype) => `application/${subtype}`),
  ...["image/svg+xml", "image/bmp", "image/x-icon", "image/vnd.microsoft.icon", "font/ttf", "font/otf"],
];
/** These headers describe the uncompressed bytes, so they are removed. */
const OUTDATED = ["accept-ranges", "content-digest", "repr-digest"];
/** The bound on the total length of the cached `Accept-Encoding` headers. */
const MAX_REMEMBERED_LENGTH = 20_000;
const VARY = Object.freeze({ vary: "Accept-Encoding" });

/**
 * Compresses responses as the client's `Accept-Encoding` allows. The size of a compressed page can leak a secret that
 * stands beside text from the request (BREACH): give such a page `Cache-Control: no-transform`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { compress } from "@psijs/psi/middleware";
 *
 * new Router().use(compress({ threshold: 512, levels: { br: 5 } }));
 * ```
 */
export function compress(options: CompressOptions = {}): Middleware {
  checkOptions("compress", options, ["encodings", "threshold", "types", "levels"]);
  const { threshold = 1024 } = options;
  checkCount("compress", "threshold", threshold, 0);
  const isListed = mediaTypeMatcher("compress", options.types ?? TYPES);
  const encoders = encodersOf(options);
  const codingFor = codingChooser([...encoders.keys(), "identity"]);

  const shape = (request: Request, ctx: Context, response: Response): Eventually<Response> => {
    if (response.status === 304) return notModified(request, response);
    if (!mayTransform(response)) return response;
    return whenReady(inMemoryBody(response), (body) => {
      if (body === null && request.method !== "HEAD") return response;
      const type = body?.type ?? response.headers.get("content-type") ?? "";
      if (!isListed(type) || /^text\/event-stream/i.test(type)) return response;
      const size = body?.size ?? response.headers.get("content-length");
      if (size === null ? body === null : Number(size) < threshold) return response;

      const coding = codingFor(ctx.header("accept-encoding", request) ?? "");
      const encoder = encoders.get(coding);
      if (!encoder) return withHeaders(response, VARY);
      if (!body) return encoded(response, response.body && encoder.stream(response.body), coding);
      return whenReady(whenReady(body.bytes(), encoder.whole), (bytes) => encoded(response, bytes, coding));
    });
  };

  return function compress(next) {
    return (request, ctx) =>
      whenReady(next(withOwnTags(request, ctx), ctx), (response) => shape(request, ctx, response));
  };
}

/** Clients send few distinct `Accept-Encoding` values, so the choice for each is cached. */
function codingChooser(offers: readonly string[]): (header: string) => string {
  const chosen = new Memo<string, string>(MAX_REMEMBERED_LENGTH);
  return (header) =>
    chosen.get(header) ?? chosen.set(header, bestOffer(header, offers) ?? "identity", header.length + 1);
}

function encodersOf({ encodings, levels = {} }: CompressOptions): Map<string, Encoder> {
  const known = Object.keys(LEVELS) as ContentCoding[];
  checkOptions("the levels of compress", levels, known);
  const encoders = new Map<string, Encoder>();
  for (const coding of [encodings ?? known].flat()) {
    if (!known.includes(coding)) throw optionError("compress", `"${coding}" is not one of ${known.join(", ")}`);
    const { usual, most } = LEVELS[coding];
    const level = levels[coding] ?? usual;
    if (!Number.isInteger(level) || level < 1 || level > most) {
      throw optionError("compress", `the level of ${coding} must be from 1 to ${most}, not ${level}`);
    }
    const encoder = encoderOf(coding, level);
    if (encoder) encoders.set(coding, encoder);
  }
  if (encoders.size === 0) throw optionError("compress", "this runtime has none of its encodings");
  return encoders;
}

function mayTransform({ status, headers }: Response): boolean {
  return status !== 204 && status !== 206 && !headers.has("content-encoding") && !headers.has("content-range") &&
    !forbidsTransform(headers.get("cache-control") ?? "");
}

function forbidsTransform(cacheControl: string): boolean {
  return /no-transform/i.test(cacheControl) && directivesOf(cacheControl).some(({ name }) => name === "no-transform");
}

function encoded(original: Response, body: Uint8Array | ReadableStream | null, encoding: string): Response {
  const response = replaceBody(original, body, { encoding });
  const { headers } = response;
  for (const name of OUTDATED) headers.delete(name);
  // The bytes are no longer those that a strong tag was made for (RFC 9110, section 8.8.3).
  const etag = headers.get("etag");
  if (etag?.startsWith('"')) headers.set("etag", `W/${etag}`);
  return withHeaders(response, VARY);
}

/**
 * `If-Match` matches only strong tags, so this removes the `W/` that `encoded` added. A range request is left alone,
 * since its client would join bytes of two encodings.
 */
function withOwnTags(request: Request, ctx: Context): Request {
  const tags = ctx.header("if-match", request);
  if (!tags?.includes('W/"') || request.headers.has("range")) return request;
  const headers = new Headers([...request.headers]);
  headers.set("if-match", tags.replace(/(?:W\/)?("[^"]*")/g, "$1"));
  return replaceRequest(request, ctx, { headers });
}

/** A 304 repeats the `ETag` and `Vary` of the 200 that the client holds (RFC 9110, section 15.4.5). */
function notModified(request: Request, response: Response): Response {
  const weak = `W/${response.headers.get("etag")}`;
  return withHeaders(response, request.headers.get("if-none-match")?.includes(weak) ? { ...VARY, etag: weak } : VARY);
}
