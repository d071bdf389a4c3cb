/** A cache key's value and its load's lease, as one record. ../redis/cache_scripts.ts has the same steps in Lua. */
import { PASS_FOR } from "../../cache/format.ts";
import type { CacheStore, Claim, Claimed, Stored } from "../../cache/cache_store.ts";
import { DELETION, type Outcome, type Records, type Step, UNCHANGED } from "./records.ts";

interface Entry {
  readonly value?: { readonly text: string; readonly at: number };
  /** A result that is not cached. Only the callers that waited for its load get it. */
  readonly passed?: { readonly text: string; readonly at: number };
  readonly load?: { readonly token: string; readonly until: number };
}

export function cachesIn(records: Records): Omit<CacheStore, "onOutage"> {
  const keyOf = (name: string, key: string) => `cache:${name}:${key}`;
  return {
    async claim(name, key, claim) {
      return (await records.read(keyOf(name, key), claimStep(claim)))?.result;
    },
    async renew(name, key, token, lease) {
      await records.update(keyOf(name, key), (entry: Entry = {}, now, expires) => {
        if (entry.load?.token !== token) return UNCHANGED;
        return written({ ...entry, load: { token, until: now + lease } }, Math.max(expires, now + lease));
      });
    },
    async settle(name, key, token, result) {
      await records.update(keyOf(name, key), settleStep(token, result));
    },
    async replace(name, key, stored) {
      await records.update(keyOf(name, key), (_entry, now): Outcome<Entry, undefined> => {
        if (!stored) return { result: undefined, write: DELETION };
        const [value, expires] = [{ value: { text: stored.text, at: now } }, now + stored.ttl];
        return { result: undefined, write: { value, expires, retention: stored.isMark ? "vital" : "cached" } };
      });
    },
  };
}

function claimStep({ token, lease, freshFor, usableFor, since }: Claim): Step<Entry, Claimed> {
  return (entry = {}, time, expires) => {
    const { value, passed, load } = entry;
    const age = value && value.at <= time ? time - value.at : Infinity;
    if (age < freshFor) return { result: { leads: false, time, text: value!.text, age } };
    const awaited = since > 0 ? [value, passed].find((result) => result && result.at >= since) : undefined;
    if (awaited) return { result: { leads: false, time, text: awaited.text } };
    const leads = lease > 0 && !(load && load.until > time);
    const result = { leads, time, text: age < usableFor ? value!.text : undefined };
    const until = time + lease;
    // If the clock has stepped back, another caller's lease is cut to the usual length.
    const holder = leads ? token : load && lease > 0 && load.until > until ? load.token : undefined;
    if (holder === undefined) return { result };
    return { ...written({ ...entry, load: { token: holder, until } }, Math.max(expires, until)), result };
  };
}

function settleStep(token: string, result: Stored | undefined): Step<Entry, undefined> {
  return ({ load, ...entry } = {}, now, expires) => {
    if (load?.token !== token) return UNCHANGED;
    if (!result) return written(entry, expires);
    const loaded = { text: result.text, at: now };
    if (result.fate === "keep") return written({ value: loaded }, now + Math.max(result.ttl, PASS_FOR));
    if (result.fate === "evict") return written({ passed: loaded }, now + PASS_FOR);
    return written({ ...entry, passed: loaded }, Math.max(expires, now + PASS_FOR));
  };
}

function written(value: Entry, expires: number): Outcome<Entry, undefined> {
  return { result: undefined, write: { value, expires, retention: "cached" } };
}
