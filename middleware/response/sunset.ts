import { type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";

/** The options of {@linkcode sunset}. Give at least one date. */
export interface SunsetOptions {
  /** When the routes will stop answering: the `Sunset` header (RFC 8594). */
  readonly at?: Date;
  /** When they were, or will be, deprecated: the `Deprecation` header (RFC 9745). */
  readonly deprecatedAt?: Date;
  /** The URL of a page that tells clients how to move on. */
  readonly link?: string;
}

/**
 * Announces that routes are deprecated or will be removed. They go on answering after the date.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { sunset } from "@psijs/psi/middleware";
 *
 * new Router().use(sunset({ deprecatedAt: new Date("2030-01-01"), at: new Date("2031-01-01"), link: "/docs/v2" }));
 * ```
 */
export function sunset(options: SunsetOptions): Middleware {
  checkOptions("sunset", options, ["at", "deprecatedAt", "link"]);
  const { at, deprecatedAt, link } = options;
  for (const [name, date] of Object.entries({ at, deprecatedAt })) {
    const valid = date === undefined || (date instanceof Date && !Number.isNaN(date.getTime()));
    if (!valid) throw optionError("sunset", `${name} must be a valid Date`);
  }
  if (!at && !deprecatedAt) throw optionError("sunset", "it needs at, deprecatedAt or both");
  if (at && deprecatedAt && at < deprecatedAt) throw optionError("sunset", "at is earlier than deprecatedAt");
  if (link !== undefined && (typeof link !== "string" || !/^[!#-;=?-~]+$/.test(link))) {
    throw optionError("sunset", `link must be a percent-encoded URL, not ${JSON.stringify(link)}`);
  }

  const headers: Record<string, string> = {};
  if (at) headers.sunset = at.toUTCString();
  if (deprecatedAt) headers.deprecation = `@${Math.floor(deprecatedAt.getTime() / 1000)}`;
  const ownLink = link && `<${link}>; rel="${Object.keys(headers).join(" ")}"`;
  const announce = (response: Response) => {
    const changed = withHeaders(response, headers);
    if (ownLink) changed.headers.append("link", ownLink);
    return changed;
  };

  return function sunset(next) {
    return (request, ctx) => whenReady(next(request, ctx), announce);
  };
}
