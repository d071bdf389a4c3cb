/** A throttle's leases as one record for each key: every token, with the time at which it runs out. */
import type { SlotLeases } from "../limit_store.ts";
import { DELETION, type Outcome, type Records } from "./records.ts";

type Leases = [token: string, until: number][];

export function leasesIn(records: Records, name: string): SlotLeases {
  /** `change` gets the live leases, and tells whether it has changed them. */
  function update(key: string, change: (live: Map<string, number>, now: number) => boolean) {
    return records.update(`throttle:${name}:${key}`, (leases: Leases = [], now): Outcome<Leases, boolean> => {
      const live = new Map(leases.filter(([, until]) => until > now));
      if (!change(live, now)) return { result: false };
      const value = [...live];
      const expires = value.reduce((last, [, until]) => Math.max(last, until), 0);
      return { result: true, write: live.size > 0 ? { value, expires, retention: "vital" } : DELETION };
    });
  }

  return {
    async acquire(key, token, limit, lease) {
      return (await update(key, (live, now) => live.size < limit && live.set(token, now + lease).has(token)))?.result;
    },
    async renew(key, tokens, lease) {
      await update(key, (live, now) => {
        for (const token of tokens) live.set(token, now + lease);
        return true;
      });
    },
    async release(key, token) {
      await update(key, (live) => live.delete(token));
    },
  };
}
