/** Slots that processes share, as leases in a store. */
import { keepAlive } from "../../router/internal/mod.ts";
import type { OutagePolicy, SlotLeases } from "../limit/limit_store.ts";
import { Ticker } from "../limit/ticker.ts";
import { WaitingLine } from "../limit/waiting.ts";
import type { Backlog, Denial, Release, Slots } from "./slots.ts";

/** A lease is short, and is renewed while its response is open, so that a dead process holds nobody up for long. */
const LEASE = 3000;
const POLL = 25;

export function sharedSlots(leases: SlotLeases, onOutage: OutagePolicy, limit: number, backlog: Backlog): Slots {
  /** The tokens of this process's open responses, by key. */
  const held = new Map<string, Set<string>>();
  /** This process's waiting requests, by key. */
  const lines = new Map<string, WaitingLine<Release | Denial>>();
  let renewal: Ticker | undefined;

  async function take(key: string, wait: () => AbortSignal): Promise<Release | Denial> {
    const taken = lines.get(key)?.size ? undefined : await acquire(key);
    if (taken) return taken;
    const line = lines.get(key) ?? new WaitingLine();
    if (line.size >= backlog.size) return "full";
    const served = line.join(backlog.timeout, wait());
    if (!lines.has(key)) keepAlive(poll(key, line));
    return await served ?? "late";
  }

  async function poll(key: string, line: WaitingLine<Release | Denial>): Promise<void> {
    lines.set(key, line);
    let taken: Release | Denial | undefined;
    while (line.size > 0) {
      if (!taken) await line.untilNextPoll(POLL);
      taken = line.size > 0 ? await acquire(key) : undefined;
      if (taken && !line.serveFirst(taken) && typeof taken === "function") taken();
    }
    lines.delete(key);
  }

  /** Returns `undefined` if all slots are taken, so that the caller may wait. */
  async function acquire(key: string): Promise<Release | Denial | undefined> {
    const token = crypto.randomUUID();
    let granted = await leases.acquire(key, token, limit, LEASE);
    if (granted === undefined) {
      if (onOutage === "deny") return "full";
      granted = onOutage === "allow" || (held.get(key)?.size ?? 0) < limit;
    }
    if (!granted) return undefined;
    held.set(key, (held.get(key) ?? new Set<string>()).add(token));
    // Renewing also tells the store of slots that were taken in an outage, or that it has lost.
    renewal ??= new Ticker(LEASE / 3, () => {
      for (const [key, tokens] of held) leases.renew(key, [...tokens], LEASE);
    }).unref();
    return () => void release(key, token);
  }

  async function release(key: string, token: string): Promise<void> {
    const tokens = held.get(key)!;
    tokens.delete(token);
    if (tokens.size === 0) held.delete(key);
    if (held.size === 0) {
      renewal?.stop();
      renewal = undefined;
    }
    await leases.release(key, token);
    lines.get(key)?.pollNow();
  }

  return { take };
}
