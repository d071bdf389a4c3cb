/** Ready keys for `rateLimit` and `throttle`. */
import type { Context } from "../../mod.ts";
import { unrecorded } from "../../router/insiders.ts";
import { checkCallbacks, checkOptions, decodePath, optionError } from "../../router/internal/mod.ts";
import { ipv6Network } from "../client/ip_address.ts";
import { TOKEN } from "../options/header_options.ts";
import { compactKey, digest } from "./keys.ts";

/** Computes a value from a request, synchronously or not. */
export type FromRequest<T> = (request: Request, ctx: Context) => T | Promise<T>;

/** Names the bucket that a request is counted in. */
export type RequestKey = (request: Request, ctx: Context) => string;

/** The options of {@linkcode byIp}. */
export interface ByIpOptions {
  /**
   * How many leading bits of an IPv6 address make one client.
   * @default 64
   */
  readonly ipv6Prefix?: number;
}

/**
 * One bucket per `ctx.ip`, and per IPv6 network, since one client controls a whole network. Requests without an address
 * share a bucket.
 *
 * @example
 * ```ts
 * import { byIp, rateLimit } from "@psijs/psi/middleware";
 *
 * rateLimit({ limit: 100, window: 60_000, key: byIp({ ipv6Prefix: 56 }) });
 * ```
 */
export function byIp(options: ByIpOptions = {}): RequestKey {
  checkOptions("byIp", options, ["ipv6Prefix"]);
  const { ipv6Prefix = 64 } = options;
  if (!Number.isInteger(ipv6Prefix) || ipv6Prefix < 1 || ipv6Prefix > 128) {
    throw optionError("byIp", `ipv6Prefix must be a whole number from 1 to 128, not ${ipv6Prefix}`);
  }
  // Bun and Node forget the address of a client that has left. So warn only if the very first request lacks one.
  let isFirst = true;
  return (_request, { ip }) => {
    const warns = isFirst;
    isFirst = false;
    if (ip !== undefined) return ip.includes(":") ? ipv6Network(ip, ipv6Prefix) : ip;
    if (warns) {
      console.warn(
        "A request has no client address, so all such requests share one limit. Pass the server's second argument " +
          'on to app.fetch; behind a Unix socket, use realIp({ trust: ["unix"] }).',
      );
    }
    return "unknown";
  };
}

/**
 * One bucket per method and route pattern. Before routing (in `use`) and for a pattern that ends in `*`, the decoded
 * path stands in for the pattern. HEAD counts as GET.
 *
 * @example
 * ```ts
 * import { byEndpoint, rateLimit } from "@psijs/psi/middleware";
 *
 * rateLimit({ limit: 1000, window: 1000, key: byEndpoint() });
 * ```
 */
export function byEndpoint(): RequestKey {
  return (_request, { method, pattern, path }) => {
    const routed = pattern !== undefined && !pattern.endsWith("*");
    return `${method === "HEAD" ? "GET" : method} ${routed ? pattern : `${pattern ?? ""} ${decodePath(path) ?? path}`}`;
  };
}

/**
 * One bucket per value of a header; requests without it go by address. A client can make values up, so check the
 * header first.
 *
 * @example
 * ```ts
 * import { byHeader, rateLimit } from "@psijs/psi/middleware";
 *
 * rateLimit({ limit: 100, window: 60_000, key: byHeader("x-api-key") });
 * ```
 */
export function byHeader(name: string): RequestKey {
  if (typeof name !== "string" || !TOKEN.test(name)) {
    throw optionError("byHeader", `${JSON.stringify(name)} is not a header's name`);
  }
  const address = byIp();
  return (request, ctx) => {
    const value = request.headers.get(name);
    // The digest keeps credentials out of a store's keys, and is longer than any address.
    return value ? digest(value) : address(request, ctx);
  };
}

/**
 * One bucket for all requests.
 *
 * @example
 * ```ts
 * import { everyone, rateLimit } from "@psijs/psi/middleware";
 *
 * rateLimit({ limit: 5000, window: 1000, key: everyone() });
 * ```
 */
export function everyone(): RequestKey {
  return () => "*";
}

/**
 * One bucket per combination of keys. No two combinations give the same key, whatever the parts hold.
 *
 * @example
 * ```ts
 * import { byEndpoint, byIp, combineKeys, rateLimit } from "@psijs/psi/middleware";
 *
 * rateLimit({ limit: 10, window: 1000, key: combineKeys(byIp(), byEndpoint()) });
 * ```
 */
export function combineKeys(...keys: RequestKey[]): RequestKey {
  if (keys.length === 0) throw optionError("combineKeys", "it needs at least one key");
  for (const key of keys) checkKey("combineKeys", "each key", key ?? null);
  return (request, ctx) => {
    let combined = "";
    for (const key of keys) {
      const part = compactKey(key(request, ctx));
      combined += `${part.length}:${part}`;
    }
    return combined;
  };
}

/** Throws unless `key`, if given, is a function, and not one of the factories above, left uncalled. */
export function checkKey(owner: string, name: string, key: unknown): void {
  checkCallbacks(owner, { [name]: key });
  const factories = Object.entries({ byIp, byEndpoint, byHeader, everyone, combineKeys });
  const [uncalled] = factories.find(([, factory]) => factory === key) ?? [];
  if (uncalled) throw optionError(owner, `${name} needs ${uncalled}() to be called, not ${uncalled} itself`);
}

/** Wraps a function that reads the address only to pick a bucket, so that `coalesce` does not vary by the address. */
export function forCounting<T>(read: (request: Request, ctx: Context) => T): (request: Request, ctx: Context) => T {
  return (request, ctx) => unrecorded(ctx, () => read(request, ctx), "address");
}
