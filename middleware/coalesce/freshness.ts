/** Whether a response is kept, and for how long (RFC 9111, sections 3 and 4.2). It follows from the headers alone. */
import { parseHttpDate } from "../../render/insiders.ts";
import type { Fate } from "../cache/cache_store.ts";
import type { Life } from "../cache/flights.ts";
import { Directives, toMilliseconds } from "./directives.ts";
import { conditionsOf } from "./revalidation.ts";
import type { Shared, Snapshot } from "./snapshot.ts";

export interface Keeping {
  readonly ttl: number;
  readonly staleFor: number;
  readonly explicitOnly: boolean;
}

/** The statuses that are cacheable by default (RFC 9110, section 15.1), except those about the request's form. */
const KEPT_STATUSES = new Set([200, 203, 204, 300, 301, 308, 404, 410]);
const TEMPORARY_REDIRECTS = new Set([302, 303, 307]);

const NOT_KEPT: Life = { freshFor: 0, usableFor: 0, renewable: false };

export function fateOf(shared: Shared, keeping: Keeping): Fate {
  // A 5xx does not evict the stale response, which is more useful while the backend fails.
  if (shared && shared.status >= 500) return "pass";
  const { usableFor, renewable } = lifeOf(shared, keeping);
  return usableFor > 0 || renewable ? "keep" : "evict";
}

export function lifeOf(shared: Shared, { ttl, staleFor, explicitOnly }: Keeping): Life {
  if (!shared || ttl + staleFor === 0) return NOT_KEPT;
  if (!KEPT_STATUSES.has(shared.status) && !(explicitOnly && TEMPORARY_REDIRECTS.has(shared.status))) return NOT_KEPT;
  const headers = new Headers(shared.headers);
  const directives = new Directives(headers);
  // Such a response is never stored now, but an earlier release may have stored one.
  if (directives.has("private", "no-store")) return NOT_KEPT;
  const stated = directives.has("no-cache") ? 0 : timeLeft(shared, headers, directives);
  if (stated === undefined && explicitOnly) return NOT_KEPT;

  const { ceiling } = directives;
  const left = Math.min(stated ?? Infinity, ceiling === undefined ? Infinity : ceiling - ageOf(shared, headers));
  const renewable = conditionsOf(shared).length > 0;
  if (left <= 0) return { ...NOT_KEPT, renewable };
  const freshFor = Math.min(ttl, left);
  if (directives.has("must-revalidate", "proxy-revalidate")) return { freshFor, usableFor: freshFor, renewable };
  const grace = directives.has("s-maxage") ? 0 : directives.grace ?? staleFor;
  return { freshFor, usableFor: Math.min(ttl + staleFor, left + grace), renewable };
}

/** What was left of the response's own lifetime when it came, if it states one. */
function timeLeft(snapshot: Snapshot, headers: Headers, { lifetime }: Directives): number | undefined {
  const expires = headers.get("expires");
  // An `Expires` that is not a date is in the past.
  if (expires !== null) lifetime ??= parseHttpDate(expires) - dateOf(snapshot, headers) || 0;
  return lifetime === undefined ? undefined : lifetime - ageOf(snapshot, headers);
}

/** How old the response was when it came. A malformed `Age` counts as infinitely old. */
function ageOf(snapshot: Snapshot, headers: Headers): number {
  // `Date` has whole seconds.
  const apparent = Math.floor((snapshot.at - dateOf(snapshot, headers)) / 1000) * 1000;
  return Math.max(apparent, toMilliseconds(headers.get("age") ?? "0") ?? Infinity);
}

function dateOf({ at }: Snapshot, headers: Headers): number {
  const date = parseHttpDate(headers.get("date") ?? "");
  return Number.isNaN(date) ? at : date;
}
