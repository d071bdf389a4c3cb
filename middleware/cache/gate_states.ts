/** The gate's state machine. ../store/redis/gate_scripts.ts has the same steps in Lua: change both together. */
import { KeyTable, Row } from "../limit/key_table.ts";
import type { GateAction, GateRule, GateStep } from "./cache_store.ts";

/** How long a gate's state is kept after it is last needed, so that every waiter sees it. */
export const LINGER = 1000;

export class GateState extends Row {
  /** A leaky bucket that rises by `interval` for each call, and falls by `burst` a millisecond. */
  level = 0;
  at = 0;
  /** The last leader's token. The gate stays shut while this is set, even if that leader has failed. */
  leader = "";
  lease = 0;
  opened = 0;
  openUntil = 0;
}

/** Counts one call. `ticket` is -1 for a newcomer. */
export function approachGate(state: GateState, rule: GateRule, now: number, token: string, ticket: number): GateAction {
  const { burst, interval, cooldown, timeout } = rule;
  // A clock that steps back must not prolong the lease or the cooldown.
  state.lease = Math.min(state.lease, now + timeout);
  state.openUntil = Math.min(state.openUntil, now + cooldown);
  if (now < state.openUntil || (ticket >= 0 && state.opened > ticket)) return "pass";
  if (now < state.lease) return "wait";
  if (state.leader === "" && ticket < 0) {
    const time = Math.max(now, state.at);
    const level = Math.max(0, state.level - (time - state.at) * burst) + interval;
    if (level <= burst * interval) {
      state.level = level;
      state.at = time;
      state.expires = time + interval + LINGER;
      return "pass";
    }
  }
  state.leader = token;
  state.lease = now + timeout;
  state.expires = state.lease + interval + LINGER;
  return "lead";
}

/** Records whether the leader's call succeeded. */
export function concludeGate(state: GateState, rule: GateRule, now: number, token: string, succeeded: boolean): void {
  if (!state.leader) return;
  if (succeeded) {
    // A leader that was replaced for being slow has warmed the backend all the same.
    state.leader = "";
    state.lease = state.level = 0;
    state.opened = Math.max(now, state.opened + 1);
    state.openUntil = now + rule.cooldown;
    state.expires = state.openUntil + LINGER;
  } else if (state.leader === token) {
    state.lease = 0;
  }
}

/** The gates of one process. */
export class GateStates {
  readonly #rule: GateRule;
  readonly #table: KeyTable<GateState>;
  readonly #now: () => number;

  constructor(rule: GateRule, maxKeys: number, now: () => number) {
    this.#rule = rule;
    this.#table = new KeyTable(maxKeys);
    this.#now = now;
  }

  approach(key: string, token: string, ticket: number): GateStep {
    const now = Math.floor(this.#now());
    let state = this.#table.get(key, now);
    if (!state) this.#table.add(key, state = new GateState());
    return { action: approachGate(state, this.#rule, now, token, ticket), ticket: state.opened };
  }

  conclude(key: string, token: string, succeeded: boolean): void {
    const now = Math.floor(this.#now());
    const state = this.#table.get(key, now);
    if (state) concludeGate(state, this.#rule, now, token, succeeded);
  }
}
