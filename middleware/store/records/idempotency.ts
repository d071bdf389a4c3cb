/** An idempotency key's record, with the time at which it was written. */
import type { FoundRecord, IdempotencyStore } from "../../idempotency/idempotency_store.ts";
import { DELETION, type Outcome, type Records } from "./records.ts";

type Stamped = { readonly text: string; readonly at: number };

export function idempotencyIn(records: Records): IdempotencyStore {
  return {
    async swapRecord(key, expected, text, ttl) {
      const step = (found: Stamped | undefined, now: number): Outcome<Stamped, FoundRecord> => {
        const result = { text: found?.text ?? "", age: now - (found?.at ?? now) };
        if (result.text !== expected) return { result };
        return {
          result,
          write: text ? { value: { text, at: now }, expires: now + ttl, retention: "vital" } : DELETION,
        };
      };
      return (await records.update(`idempotency:${key}`, step))?.result;
    },
  };
}
