/** A gate's state as a record, updated by the same steps as in memory. */
import { approachGate, concludeGate, GateState } from "../../cache/gate_states.ts";
import type { GateStore } from "../../cache/cache_store.ts";
import type { Records } from "./records.ts";

type Fields = Pick<GateState, "level" | "at" | "leader" | "lease" | "opened" | "openUntil">;

export function gatesIn(records: Records): Omit<GateStore, "onOutage"> {
  function update<Result>(name: string, key: string, change: (state: GateState, now: number) => Result) {
    return records.update(`gate:${name}:${key}`, (fields: Fields | undefined, now, expires) => {
      const state = Object.assign(new GateState(), fields, { expires });
      const before = JSON.stringify(fieldsOf(state));
      const [result, value] = [change(state, now), fieldsOf(state)];
      if (JSON.stringify(value) === before) return { result };
      return { result, write: { value, expires: state.expires, retention: "transient" } };
    });
  }

  return {
    async approach(name, key, rule, token, ticket) {
      const outcome = await update(name, key, (state, now) => {
        return { action: approachGate(state, rule, now, token, ticket), ticket: state.opened };
      });
      return outcome?.result;
    },
    async conclude(name, key, rule, token, succeeded) {
      await update(name, key, (state, now) => concludeGate(state, rule, now, token, succeeded));
    },
  };
}

function fieldsOf({ level, at, leader, lease, opened, openUntil }: GateState): Fields {
  return { level, at, leader, lease, opened, openUntil };
}
