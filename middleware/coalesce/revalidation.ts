/** Revalidates an expired response with a conditional request (RFC 9111, section 4.3). */
import { relayedBytes } from "../../router/insiders.ts";
import { discard } from "../../router/internal/mod.ts";
import type { Snapshot } from "./snapshot.ts";

const CONDITIONS = new Map([["etag", "if-none-match"], ["last-modified", "if-modified-since"]]);
/** These describe the stored bytes, which a 304 does not change (section 3.2). */
const OF_THE_BODY = /^(?:etag|content-(?:length|encoding|range|md5|digest))$/;

/** The conditional headers that revalidate this response. There are none unless it is a 2xx with a validator. */
export function conditionsOf({ status, headers }: Snapshot): [name: string, value: string][] {
  if (status >= 300) return [];
  return headers.filter(([name]) => CONDITIONS.has(name)).map(([name, value]) => [CONDITIONS.get(name)!, value]);
}

/** The stored response, with the headers of the 304 that confirmed it. */
export function renew({ status, headers: stored, body }: Snapshot, notModified: Response): Response {
  const updates = [...notModified.headers].filter(([name]) => !OF_THE_BODY.test(name));
  // The response's age restarts, even if the 304 has no `Age` or `Date`.
  const outdated = new Set(["age", "date", ...updates.map(([name]) => name)]);
  const headers = [...stored.filter(([name]) => !outdated.has(name)), ...updates];
  discard(notModified.body);
  return relayedBytes(body, { status, headers });
}
