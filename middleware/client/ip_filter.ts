import { type Context, HttpError, type Middleware, withDocs } from "../../mod.ts";
import { cameOverUnixSocket } from "../../router/insiders.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import { AddressSet } from "./ip_address.ts";

/** The options of {@linkcode ipFilter}: addresses, CIDR ranges, `"loopback"`, `"private"` and `"unix"`. */
export interface IpFilterOptions {
  /** If given, only these clients pass. */
  readonly allow?: readonly string[];
  /** These clients never pass, even if `allow` holds them. */
  readonly deny?: readonly string[];
}

/**
 * Refuses clients by `ctx.ip` with 403, and also those whose address is unknown. Behind a proxy, put `realIp` first,
 * or every client has the proxy's address.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { ipFilter } from "@psijs/psi/middleware";
 *
 * new Router().with(ipFilter({ allow: ["loopback", "10.1.0.0/16"] })).get("/admin", () => new Response("Welcome"));
 * ```
 */
export function ipFilter(options: IpFilterOptions): Middleware {
  checkOptions("ipFilter", options, ["allow", "deny"]);
  const allow = options.allow === undefined ? undefined : new AddressSet("ipFilter", "allow", options.allow);
  const deny = options.deny === undefined ? undefined : new AddressSet("ipFilter", "deny", options.deny);
  if (!allow && !deny) throw optionError("ipFilter", "it needs allow, deny or both");

  function passes(ctx: Context): boolean {
    const { ip } = ctx;
    if (ip !== undefined) return !deny?.has(ip) && (allow?.has(ip) ?? true);
    return cameOverUnixSocket(ctx) && !deny?.unix && (allow?.unix ?? true);
  }

  const middleware: Middleware = function ipFilter(next) {
    return (request, ctx) =>
      passes(ctx) ? next(request, ctx) : new HttpError(403, "Your address is not allowed here", { code: "ip_refused" });
  };
  return withDocs(middleware, { responses: { 403: "This address is not let in" } });
}
