/** The slots of `throttle`: how one is taken, waited for and given back. */
import type { Eventually } from "../../router/internal/eventually.ts";
import { WaitingLine } from "../limit/waiting.ts";

/** Gives the slot back. */
export type Release = () => void;

export interface Backlog {
  readonly size: number;
  readonly timeout: number;
}

/** Why there is no slot. */
export type Denial = "full" | "late";

export interface Slots {
  /** `wait` is called before any waiting, and gives the signal that ends it. */
  take(key: string, wait: () => AbortSignal): Eventually<Release | Denial>;
}

/** The slots of one key. The entry exists only while a slot is taken. */
interface KeySlots {
  taken: number;
  line?: WaitingLine<true>;
}

export function localSlots(limit: { readonly value: number }, backlog: Backlog): Slots {
  const byKey = new Map<string, KeySlots>();

  function take(key: string, wait: () => AbortSignal): Eventually<Release | Denial> {
    const slots = byKey.get(key) ?? { taken: 0 };
    const release = () => free(key, slots);
    const waiting = slots.line?.size ?? 0;
    if (slots.taken < limit.value && waiting === 0) {
      if (slots.taken++ === 0) byKey.set(key, slots);
      return release;
    }
    if (waiting >= backlog.size) return "full";
    return (slots.line ??= new WaitingLine()).join(backlog.timeout, wait()).then((served) => served ? release : "late");
  }

  function free(key: string, slots: KeySlots): void {
    slots.taken--;
    // A freed slot goes straight to the first waiter, so that no newcomer can slip in between.
    while (slots.taken < limit.value && slots.line?.serveFirst(true)) slots.taken++;
    if (slots.taken === 0) byKey.delete(key);
  }

  return { take };
}
