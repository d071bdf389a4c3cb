/** What `createGate` and `herdGate` have in common: verdicts from memory or a store, and the waiting. */
import { checkCallbacks, checkCount, checkDelay, keepAlive } from "../../router/internal/mod.ts";
import { compactKey, nameInStore, STORE_OPTIONS } from "../limit/keys.ts";
import { WaitingLine } from "../limit/waiting.ts";
import type { GateRule, GateStep, GateStore } from "./cache_store.ts";
import { GateStates } from "./gate_states.ts";
import type { GateOptions, GateVerdict } from "./gate_types.ts";

const RULE_OPTIONS = ["burst", "interval", "cooldown", "timeout"];
export const GATE_OPTIONS = [...RULE_OPTIONS, "backlog", "backlogTimeout", "maxKeys", ...STORE_OPTIONS];

/** A verdict that can be waited on if it has a ticket. */
export interface TicketedVerdict extends GateVerdict {
  readonly ticket?: number;
}

const NEWCOMER = -1;
const POLL = 25;
const nothingToReport = () => Promise.resolve();
const PASS: TicketedVerdict = { action: "pass", done: nothingToReport };
const REFUSED: TicketedVerdict = { action: "wait", done: nothingToReport };

export class Gatekeeper {
  readonly #rule: GateRule;
  readonly #states: GateStates;
  readonly #store: GateStore | undefined;
  readonly #name: string;
  readonly #backlog: number;
  readonly #backlogTimeout: number;
  /** This process's waiting callers, by fingerprint. */
  readonly #lines = new Map<string, WaitingLine<TicketedVerdict>>();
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

  evaluate(fingerprint: string): TicketedVerdict | Promise<TicketedVerdict> {
    return this.#ask(compactKey(fingerprint), NEWCOMER);
  }

  /**
   * Waits until the gate lets the caller by. The verdict stays "wait" if the backlog is full, the time is up or
   * `signal` aborts.
   */
  async wait(fingerprint: string, { ticket }: TicketedVerdict, signal?: AbortSignal): Promise<TicketedVerdict> {
    if (ticket === undefined || this.#waiting >= this.#backlog) return REFUSED;
    const key = compactKey(fingerprint);
    const line = this.#lines.get(key) ?? new WaitingLine<TicketedVerdict>();
    const served = line.join(this.#backlogTimeout, signal);
    if (!this.#lines.has(key)) keepAlive(this.#poll(key, line, ticket));
    this.#waiting++;
    const verdict = await served;
    this.#waiting--;
    return verdict ?? REFUSED;
  }

  async #poll(key: string, line: WaitingLine<TicketedVerdict>, ticket: number): Promise<void> {
    this.#lines.set(key, line);
    try {
      while (line.size > 0) {
        await line.untilNextPoll(POLL);
        if (line.size === 0) break;
        const verdict = await this.#ask(key, ticket);
        if (verdict.action === "lead") {
          if (!line.serveFirst(verdict)) await verdict.done(false);
        } else if (verdict.ticket === undefined) {
          while (line.size > 0) line.serveFirst(verdict);
        }
      }
    } finally {
      this.#lines.delete(key);
    }
  }

  #ask(key: string, ticket: number): TicketedVerdict | Promise<TicketedVerdict> {
    return this.#store ? this.#askStore(this.#store, key, ticket) : this.#askMemory(key, ticket);
  }

  #askMemory(key: string, ticket: number): TicketedVerdict {
    const token = String(++this.#serial);
    const step = this.#states.approach(key, token, ticket);
    return this.#toVerdict(key, step, (succeeded) => this.#states.conclude(key, token, succeeded));
  }

  async #askStore(store: GateStore, key: string, ticket: number): Promise<TicketedVerdict> {
    const token = crypto.randomUUID();
    const step = await store.approach(this.#name, key, this.#rule, token, ticket);
    if (step) {
      return this.#toVerdict(key, step, (succeeded) => store.conclude(this.#name, key, this.#rule, token, succeeded));
    }
    if (store.onOutage === "local") return this.#askMemory(key, ticket);
    return store.onOutage === "allow" ? PASS : REFUSED;
  }

  #toVerdict(key: string, { action, ticket }: GateStep, conclude: (succeeded: boolean) => unknown): TicketedVerdict {
    if (action !== "lead") return action === "pass" ? PASS : { action, ticket, done: nothingToReport };
    let reported = false;
    const done = async (succeeded = true): Promise<void> => {
      if (reported) return;
      reported = true;
      await conclude(succeeded);
      this.#lines.get(key)?.pollNow();
    };
    return { action, done };
  }
}
