/** Applies the rate limit, the schema and the ordering to a socket's messages, before they reach its `message` hook. */
import { parseJson } from "../body/json.ts";
import type { HttpError } from "../http/http_error.ts";
import { whenReady } from "../internal/eventually.ts";
import { validate } from "../schema/validate.ts";
import type { Schema } from "../types.ts";

export const UNSUPPORTED_DATA = 1003, INVALID_DATA = 1007, POLICY_VIOLATION = 1008;

/** Bounds on one socket's backlog, in messages and in size. A text's size is its length. */
const [MAX_WAITING, MAX_WAITING_SIZE] = [1000, 4 * 2 ** 20];

type Data = string | Uint8Array;

export interface InboxRules {
  readonly schema?: Schema | undefined;
  readonly serial?: boolean | undefined;
  readonly maxMessagesPerSecond?: number | undefined;
}

export interface Receiver {
  /** Calls the hook. */
  deliver(message: unknown): PromiseLike<unknown> | undefined;
  /** Runs a step as if it were a hook: a failure is handled, and a stop waits for it. Its promise never rejects. */
  run(step: () => unknown): PromiseLike<unknown> | undefined;
  close(code: number, reason: string): void;
}

export class Inbox {
  readonly #rules: InboxRules;
  readonly #receiver: Receiver;
  #waiting: Data[] = [];
  #waitingSize = 0;
  #isBusy = false;
  #isDropped = false;
  #afterLast: (() => void) | undefined;
  /** A token bucket, which holds one second's messages. */
  #allowance = Infinity;
  #countedAt = 0;

  constructor(rules: InboxRules, receiver: Receiver) {
    this.#rules = rules;
    this.#receiver = receiver;
  }

  add(data: Data): void {
    if (!this.#isWithinRate()) {
      return this.#receiver.close(
        POLICY_VIOLATION,
        `Send at most ${this.#rules.maxMessagesPerSecond} messages a second`,
      );
    }
    if (!this.#isBusy) return this.#start(data);
    if (this.#waiting.length >= MAX_WAITING || this.#waitingSize >= MAX_WAITING_SIZE) {
      return this.#receiver.close(POLICY_VIOLATION, "Too many messages are waiting");
    }
    this.#waiting.push(data);
    this.#waitingSize += data.length;
  }

  /** Delivers nothing more. */
  drop(): void {
    this.#isDropped = true;
    this.#waiting = [];
  }

  /** Calls back once no message waits. */
  afterLast(callback: () => void): void {
    if (this.#isBusy) this.#afterLast = callback;
    else callback();
  }

  #isWithinRate(): boolean {
    const rate = this.#rules.maxMessagesPerSecond;
    if (rate === undefined) return true;
    const now = performance.now();
    this.#allowance = Math.min(rate, this.#allowance + rate * (now - this.#countedAt) / 1000) - 1;
    this.#countedAt = now;
    return this.#allowance >= 0;
  }

  #start(data: Data): void {
    const handling = this.#receiver.run(() => this.#handle(data));
    if (!handling) return;
    this.#isBusy = true;
    this.#receiver.run(() => this.#workOff(handling));
  }

  async #workOff(handling: PromiseLike<unknown>): Promise<void> {
    await handling;
    for (let data: Data | undefined; (data = this.#waiting.shift()) !== undefined;) {
      this.#waitingSize -= data.length;
      await this.#receiver.run(() => this.#handle(data!));
    }
    this.#isBusy = false;
    this.#afterLast?.();
  }

  /** Returns a promise if the next message must wait: for an async schema, or for the hook if `serial` is set. */
  #handle(data: Data): unknown {
    const { schema } = this.#rules;
    if (!schema) return this.#deliver(data);
    if (typeof data !== "string") return this.#receiver.close(UNSUPPORTED_DATA, "Send JSON as text, not binary data");
    let value;
    try {
      value = parseJson(data, "The message");
    } catch (error) {
      return this.#receiver.close(INVALID_DATA, (error as HttpError).message);
    }
    return whenReady(validate(schema, value), (checked) => {
      if (!checked.problems) return this.#deliver(checked.value);
      const { path, message } = checked.problems[0] ?? { message: "The message is not valid" };
      this.#receiver.close(INVALID_DATA, path ? `${path}: ${message}` : message);
    });
  }

  #deliver(message: unknown): unknown {
    const delivering = this.#isDropped ? undefined : this.#receiver.deliver(message);
    return this.#rules.serial ? delivering : undefined;
  }
}
