import type { GateAction, GateStore } from "./cache_store.ts";

/** The options of `createGate`. Times are whole milliseconds. */
export interface GateOptions {
  /**
   * How many calls with one fingerprint pass per `interval` before the gate shuts.
   * @default 10
   */
  readonly burst?: number;
  /**
   * The period of `burst`.
   * @default 1,000
   */
  readonly interval?: number;
  /**
   * How long the gate stays open after a leader has succeeded.
   * @default 10,000
   */
  readonly cooldown?: number;
  /**
   * How long a leader has before another takes its place.
   * @default 10,000
   */
  readonly timeout?: number;
  /**
   * How many callers may wait in this process, over all fingerprints.
   * @default 10,000
   */
  readonly backlog?: number;
  /**
   * How long a caller may wait for the gate to open.
   * @default 30,000
   */
  readonly backlogTimeout?: number;
  /**
   * How many fingerprints to hold in memory.
   * @default 200,000
   */
  readonly maxKeys?: number;
  /**
   * The time in Unix milliseconds. A store has its own clock.
   * @default `Date.now`
   */
  readonly now?: () => number;
  /** Shares the gate between processes: see `sqliteStore` and `redisStore`. */
  readonly store?: GateStore;
  /** Identifies this gate in the store. */
  readonly name?: string;
}

/** A gate's answer to one caller. */
export interface GateVerdict {
  /** On `"pass"` and `"lead"`, call the backend. On `"wait"`, do not. */
  readonly action: GateAction;
  /** Reports whether the call succeeded (default: true). Anyone may call it: only a leader's first report counts. */
  done(succeeded?: boolean): Promise<void>;
}

/** Holds back a burst of identical calls until one of them has warmed the backend's own cache. */
export interface Gate {
  /** Counts one call and says what to do, without waiting for a leader. */
  evaluate(fingerprint: string): Promise<GateVerdict>;
  /** Like `evaluate`, but waits for the leader. `"wait"` then means a full backlog, a timeout or an abort. */
  enter(fingerprint: string, signal?: AbortSignal): Promise<GateVerdict>;
}
