import { type Context, type Middleware, replaceRequest } from "../../mod.ts";
import { cameOverUnixSocket, unrecorded } from "../../router/insiders.ts";
import { checkCount, checkFlags, checkOptions, isHost, optionError } from "../../router/internal/mod.ts";
import { TOKEN } from "../options/header_options.ts";
import { addPrefix, asPrefix } from "../routing/base_path.ts";
import { type Hop, type HopReader, hopReader, valueOfHop } from "./forwarding.ts";
import { AddressSet } from "./ip_address.ts";

/** The options of {@linkcode realIp}. Give either `trust` or `hops`. */
export interface RealIpOptions {
  /** Your proxies: addresses, CIDR ranges, `"loopback"`, `"private"` and `"unix"`. */
  readonly trust?: readonly string[];
  /** How many proxies every request passes. It is unsafe if a client can bypass them and reach the server. */
  readonly hops?: number;
  /**
   * The header that your proxies write. With a list, the first header that is present counts.
   * @default `x-forwarded-for`
   */
  readonly header?: string | readonly string[];
  /**
   * Takes the scheme of `ctx.url` from `X-Forwarded-Proto`, or from `Forwarded` if that is the header.
   * @default false
   */
  readonly proto?: boolean;
  /**
   * Takes the host of `ctx.url` from `X-Forwarded-Host`, or from `Forwarded` if that is the header.
   * @default false
   */
  readonly host?: boolean;
  /**
   * Reads the path that the proxy stripped from `X-Forwarded-Prefix`. `ctx.url` and every URL that Psi builds get it.
   * @default false
   */
  readonly prefix?: boolean;
  /**
   * Hands on a request whose forwarding headers hold only what was verified.
   * @default false
   */
  readonly sanitize?: boolean;
}

/** The scheme, host and prefix that a trusted proxy vouched for. */
interface Origin {
  readonly proto?: string;
  readonly host?: string;
  readonly prefix?: string;
}

const NO_ORIGIN: Origin = {};
const SCHEMES = new Map([["http", "http"], ["https", "https"], ["ws", "http"], ["wss", "https"]]);
const FORWARDING = /forwarded|(?:client|connecting|real)-ip(?:v6)?$|^x-envoy-external-address$/;

/**
 * Sets `ctx.ip` to the client behind your proxies. Put it before whatever reads the address. It is only as safe as
 * the proxies are: each must set or append to every header that you name here.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { realIp } from "@psijs/psi/middleware";
 *
 * const app = new Router();
 * app.use(realIp({ trust: ["10.0.0.0/8"], proto: true }));
 * app.get("/", (_request, ctx) => new Response(ctx.ip));
 * ```
 */
export function realIp(options: RealIpOptions): Middleware {
  const { trusted, hops, names } = checkRealIp(options);
  const { proto = false, host = false, prefix = false, sanitize = false } = options;
  const sources = names.map((name) => ({ name, read: hopReader(name) }));

  /** Sets `ctx.ip`. Returns the leftmost entry that a trusted proxy wrote, with its position from the right. */
  function walk(value: string, read: HopReader, ctx: Context): [hop: Hop, count: number] {
    for (let count = 1, end = value.length;; count++) {
      const hop = read(value, end);
      if (hop.address === undefined) return [hop, count];
      ctx.ip = hop.address;
      if (hop.rest === -1 || (trusted ? !trusted.has(hop.address) : count === hops)) return [hop, count];
      end = hop.rest;
    }
  }

  function believe(headers: Headers, ctx: Context): Origin {
    let source = names[0];
    let hop: Hop | undefined;
    let count = 1;
    for (const { name, read } of sources) {
      const value = headers.get(name);
      if (!value) continue;
      source = name;
      [hop, count] = walk(value, read, ctx);
      break;
    }
    if (!proto && !host && !prefix) return NO_ORIGIN;
    const listed = (part: keyof Origin) => valueOfHop(headers.get(`x-forwarded-${part}`), count) ?? "";
    const claim = (part: "proto" | "host") => source === "forwarded" ? hop?.[part] ?? "" : listed(part);
    const cutOff = prefix ? asPrefix(listed("prefix")) : undefined;
    if (cutOff && !ctx.prefix.endsWith(cutOff)) addPrefix(ctx, cutOff, true);
    return { ...correctUrl(ctx, proto ? claim("proto") : "", host ? claim("host") : ""), prefix: cutOff };
  }

  return function realIp(next) {
    return (request, ctx) => {
      const origin = !trusted || isTrustedPeer(trusted, ctx) ? believe(request.headers, ctx) : NO_ORIGIN;
      if (!sanitize) return next(request, ctx);
      const { ip } = ctx;
      const headers = unrecorded(ctx, () => sanitized(request.headers, names, ip, origin));
      return next(replaceRequest(request, ctx, { headers }), ctx);
    };
  };
}

function checkRealIp(options: RealIpOptions) {
  checkOptions("realIp", options ?? {}, ["trust", "hops", "header", "proto", "host", "prefix", "sanitize"]);
  const { trust, hops, header = "x-forwarded-for" } = options ?? {};
  if ((trust === undefined) === (hops === undefined)) {
    throw optionError("realIp", "say which proxies to believe, with either { trust: [ranges] } or { hops: count }");
  }
  if (hops !== undefined) checkCount("realIp", "hops", hops);
  const names = [header].flat();
  if (names.length === 0 || !names.every((name) => typeof name === "string" && TOKEN.test(name))) {
    throw optionError("realIp", `header must be a header's name or a list of them, not ${JSON.stringify(header)}`);
  }
  checkFlags("realIp", {
    proto: options.proto,
    host: options.host,
    prefix: options.prefix,
    sanitize: options.sanitize,
  });
  const trusted = trust === undefined ? undefined : new AddressSet("realIp", "trust", trust);
  return { trusted, hops, names: names.map((name) => name.toLowerCase()) };
}

function isTrustedPeer(trusted: AddressSet, ctx: Context): boolean {
  const { peer } = ctx;
  return peer === undefined ? trusted.unix && cameOverUnixSocket(ctx) : trusted.has(peer);
}

/** Applies whichever of the two claims is well formed. */
function correctUrl(ctx: Context, claimedProto: string, claimedHost: string): Origin {
  const proto = SCHEMES.get(claimedProto.toLowerCase());
  const host = isHost(claimedHost) ? claimedHost : undefined;
  if (proto || host) {
    const { url } = ctx;
    ctx.url = new URL(`${proto ? `${proto}:` : url.protocol}//${host ?? url.host}${url.pathname}${url.search}`);
  }
  return { proto, host };
}

function sanitized(given: Headers, names: readonly string[], ip: string | undefined, origin: Origin): Headers {
  const headers = new Headers();
  // CGI-style servers further on read "_" as "-".
  for (const [name, value] of given) {
    if (!FORWARDING.test(name.replaceAll("_", "-")) && !names.includes(name)) headers.append(name, value);
  }
  if (origin.proto) headers.set("x-forwarded-proto", origin.proto);
  if (origin.host) headers.set("x-forwarded-host", origin.host);
  if (origin.prefix) headers.set("x-forwarded-prefix", origin.prefix);
  if (ip === undefined) return headers;
  headers.set("x-forwarded-for", ip);
  for (const name of names) headers.set(name, name === "forwarded" ? forwardedElement(ip, origin) : ip);
  return headers;
}

function forwardedElement(ip: string, { proto, host }: Origin): string {
  return `for=${ip.includes(":") ? `"[${ip}]"` : ip}${proto ? `;proto=${proto}` : ""}${host ? `;host="${host}"` : ""}`;
}
