import { keepAlive, outlive } from "../../../router/internal/mod.ts";
import { Ticker } from "../../limit/ticker.ts";
import { reportFault } from "../common/outage.ts";
import { diagnose, type RedisFault } from "./diagnosis.ts";
import { Script } from "./script.ts";

/** How long Redis is left alone between two tries in an outage. */
const RETRY_PAUSE = 1000;

/** A write that changes nothing, since its key never exists. */
const PROBE = new Script(`
redis.call('SET', key, '', 'XX')
return {1}`);

/** A call that Redis has not answered yet. */
interface Call {
  readonly resolve: (reply: never) => void;
  /** The tick of the watchdog at which it is given up. */
  readonly due: number;
}

/** Timeouts count ticks rather than time, so that a stall in this process is not mistaken for a stall in Redis. */
const TICKS_PER_TIMEOUT = 10;

/** Runs scripts on Redis, with a deadline on each call and a circuit breaker. It never rejects. */
export class Link {
  readonly #send: (args: string[]) => Promise<unknown>;
  readonly #timeout: number;
  readonly #onOutage: string;
  readonly #calls = new Set<Call>();
  #watchdog: Ticker | undefined;
  #tick = 0;
  /** In an outage, when the next call may try. */
  #nextTry: number | undefined;
  /** The faults logged in this outage. The cause can change, for example from a timeout to a read-only replica. */
  readonly #faults = new Set<RedisFault>();
  #latestFault: RedisFault | undefined;

  constructor(send: (args: string[]) => Promise<unknown>, timeout: number, onOutage: string) {
    this.#send = send;
    this.#timeout = timeout;
    this.#onOutage = onOutage;
  }

  /** Gives the script's reply, or `undefined` in an outage. */
  run<Reply>(script: Script, key: string, ...args: (string | number)[]): Promise<Reply | undefined> {
    if (this.#nextTry !== undefined && !(script.addsNothing && this.#latestFault?.writesOnly)) {
      if (performance.now() < this.#nextTry) return Promise.resolve(undefined);
      this.#nextTry = performance.now() + this.#timeout + RETRY_PAUSE;
      if (this.#refusesWrites) {
        return this.#call(PROBE, `${key}:probe`, []).then((works) => works ? this.#call(script, key, args) : undefined);
      }
    }
    return this.#call(script, key, args);
  }

  #call<Reply>(script: Script, key: string, args: (string | number)[]): Promise<Reply | undefined> {
    const command = ["EVALSHA", script.sha, "1", key];
    for (const arg of args) command.push(`${arg}`);
    const replied = new Promise<Reply | undefined>((resolve) => {
      const call = { resolve, due: this.#tick + TICKS_PER_TIMEOUT + 1 };
      this.#calls.add(call);
      this.#watchdog ??= new Ticker(this.#timeout / TICKS_PER_TIMEOUT, () => this.#expire());
      keepAlive(this.#attempt(call, script, command));
    });
    // Some calls have no caller waiting, such as the release of a slot.
    outlive("task", "a call to Redis", replied);
    return replied;
  }

  async #attempt(call: Call, script: Script, command: string[]): Promise<void> {
    const send = this.#send;
    try {
      const reply = await send(command);
      if (typeof reply !== "string" && !Array.isArray(reply)) {
        throw new TypeError("send must give a promise of Redis's reply");
      }
      if (!this.#end(call, reply) || this.#nextTry === undefined) return;
      if (script !== PROBE && this.#refusesWrites) return;
      this.#nextTry = undefined;
      this.#faults.clear();
      console.warn("Redis answers again, and state is shared again.");
    } catch (error) {
      // After a restart or a failover Redis has forgotten its scripts, and EVAL loads this one again.
      if (command[0] === "EVALSHA" && this.#calls.has(call) && /NOSCRIPT/.test(String(error))) {
        return this.#attempt(call, script, ["EVAL", script.source, ...command.slice(2)]);
      }
      this.#fail(call, error);
    }
  }

  get #refusesWrites(): boolean {
    return [...this.#faults].some(({ writesOnly }) => writesOnly);
  }

  #expire(): void {
    this.#tick++;
    for (const call of this.#calls) {
      if (call.due > this.#tick) break;
      this.#fail(call, `no answer within ${this.#timeout} ms`);
    }
  }

  #fail(call: Call, cause: unknown): void {
    if (!this.#end(call, undefined)) return;
    const fault = diagnose(cause);
    if (!this.#faults.has(fault)) reportFault(fault, this.#onOutage, cause);
    this.#faults.add(this.#latestFault = fault);
    this.#nextTry = performance.now() + RETRY_PAUSE;
  }

  /** Tells whether the call was still waiting. */
  #end(call: Call, reply: unknown): boolean {
    if (!this.#calls.delete(call)) return false;
    call.resolve(reply as never);
    if (this.#calls.size === 0) {
      this.#watchdog?.stop();
      this.#watchdog = undefined;
    }
    return true;
  }
}
