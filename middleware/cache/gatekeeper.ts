/** What `createGate` and `herdGate` have in common: verdicts from memory or a store, and the waiting. */
import { checkCallbacks, checkCount, checkDelay } from "../../router/options.ts";
import { runtime } from "../../router/runtime/mod.ts";
import { compactKey, nameInStore } from "../limit/keys.ts";
import { pause, WaitingLine } from "../limit/waiting.ts";
import { GateStates } from "./gate_states.ts";
import type { GateOptions, GateVerdict } from "./gate_types.ts";
import type { GateRule, GateStep, GateStore } from "../store/cache_store.ts";

export const GATE_OPTIONS = [
  "burst",
  "interval",
  "cooldown",
  "timeout",
  "backlog",
  "backlogTimeout",
  "maxKeys",
  "now",
  "store",
  "name",
];

/** A verdict that can be waited on if it has a ticket. */
export interface Ruling extends GateVerdict {
  readonly ticket?: number;
}

/** Those in this process who wait for one fingerprint. One loop asks on behalf of all. */
interface Waiters {
  readonly line: WaitingLine<Ruling>;
  bell?: AbortController;
}

const NEWCOMER = -1;
const POLL = 25;
const nothingToReport = () => Promise.resolve();
const PASS: Ruling = { action: "pass", done: nothingToReport };
const TURNED_AWAY: Ruling = { action: "wait", done: nothingToReport };

export class Gatekeeper {
  readonly #rule: GateRule;
  readonly #states: GateStates;
  readonly #store: GateStore | undefined;
  readonly #name: string;
  readonly #backlog: number;
  readonly #backlogTimeout: number;
  readonly #rooms = new Map<string, Waiters>();
  #waiting = 0;
  #serial = 0;

  constructor(owner: string, options: GateOptions) {
    const { burst = 10, interval = 1000, cooldown = 10_000, timeout = 10_000, now = () => Date.now() } = options;
    const { backlog = 10_000, backlogTimeout = 30_000, maxKeys = 200_000 } = options;
    for (const [name, value] of Object.entries({ interval, timeout, maxKeys })) checkCount(owner, name, value);
    for (const [name, value] of Object.entries({ burst, cooldown, backlog })) checkCount(owner, name, value, 0);
    checkDelay(owner, "backlogTimeout", backlogTimeout);
    checkCallbacks(owner, { now });
    this.#rule = { burst, interval, cooldown, timeout };
    this.#states = new GateStates(this.#rule, maxKeys, now);
    this.#store = options.store;
    this.#name = nameInStore(owner, options, "approach", `${burst}.${interval}.${cooldown}.${timeout}`);
    this.#backlog = backlog;
    this.#backlogTimeout = backlogTimeout;
  }

  evaluate(fingerprint: string): Ruling | Promise<Ruling> {
    return this.#ask(compactKey(fingerprint), NEWCOMER);
  }

  /**
   * Waits until the gate lets the caller by. The verdict stays "wait" if the backlog is full, the time is up or
   * `signal` aborts.
   */
  async wait(fingerprint: string, { ticket }: Ruling, signal?: AbortSignal): Promise<Ruling> {
    if (ticket === undefined || this.#waiting >= this.#backlog) return TURNED_AWAY;
    const key = compactKey(fingerprint);
    const room = this.#rooms.get(key) ?? { line: new WaitingLine<Ruling>() };
    const served = room.line.join(this.#backlogTimeout, signal);
    if (!this.#rooms.has(key)) runtime.outlive(this.#watch(key, room, ticket));
    this.#waiting++;
    const ruling = await served;
    this.#waiting--;
    return ruling ?? TURNED_AWAY;
  }

  async #watch(key: string, room: Waiters, ticket: number): Promise<void> {
    const { line } = room;
    this.#rooms.set(key, room);
    try {
      while (line.size > 0) {
        await pause(POLL, (room.bell = new AbortController()).signal);
        if (line.size === 0) break;
        const ruling = await this.#ask(key, ticket);
        if (ruling.action === "lead") {
          if (!line.serveFirst(ruling)) await ruling.done(false);
        } else if (ruling.ticket === undefined) {
          while (line.size > 0) line.serveFirst(ruling);
        }
      }
    } finally {
      this.#rooms.delete(key);
    }
  }

  #ask(key: string, ticket: number): Ruling | Promise<Ruling> {
    return this.#store ? this.#askStore(this.#store, key, ticket) : this.#askMemory(key, ticket);
  }

  #askMemory(key: string, ticket: number): Ruling {
    const token = String(++this.#serial);
    const step = this.#states.approach(key, token, ticket);
    return this.#ruling(key, step, (succeeded) => this.#states.conclude(key, token, succeeded));
  }

  async #askStore(store: GateStore, key: string, ticket: number): Promise<Ruling> {
    const token = crypto.randomUUID();
    const step = await store.approach(this.#name, key, this.#rule, token, ticket);
    if (step) {
      return this.#ruling(key, step, (succeeded) => store.conclude(this.#name, key, this.#rule, token, succeeded));
    }
    if (store.onOutage === "local") return this.#askMemory(key, ticket);
    return store.onOutage === "allow" ? PASS : TURNED_AWAY;
  }

  #ruling(key: string, { action, ticket }: GateStep, conclude: (succeeded: boolean) => unknown): Ruling {
    if (action !== "lead") return action === "pass" ? PASS : { action, ticket, done: nothingToReport };
    let reported = false;
    const done = async (succeeded = true): Promise<void> => {
      if (reported) return;
      reported = true;
      await conclude(succeeded);
      this.#rooms.get(key)?.bell?.abort();
    };
    return { action, done };
  }
}
