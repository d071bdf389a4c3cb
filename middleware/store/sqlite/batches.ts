/** Puts the calls of one turn of the event loop in one transaction, and waits for a lock without blocking. */
import { nextTurn } from "../../../router/internal/mod.ts";
import { StoreTimeout } from "../records/records.ts";
import { diagnose, FULL, isBusy } from "./diagnosis.ts";
import type { Table } from "./table.ts";

/** How many calls may wait. Past that, `onOutage` applies. */
const MAX_WAITING = 50_000;
/** After this many milliseconds a transaction takes no more calls, so that requests and other processes get a turn. */
const BATCH_TIME = 3;
/** The longest pause between two tries for the lock. */
const MAX_PAUSE = 8;

/** Runs inside the transaction. Returns a callback that answers the caller after the commit. */
type Work = (table: Table) => () => void;

interface Call {
  readonly work: Work;
  readonly reject: (error: unknown) => void;
  readonly deadline: number;
}

export class Batches {
  readonly #open: () => Table;
  readonly #writes: boolean;
  readonly #timeout: number;
  #calls: Call[] = [];
  #pause = 1;

  /** `open` throws while the connection cannot be used. */
  constructor(open: () => Table, writes: boolean, timeout: number) {
    this.#open = open;
    this.#writes = writes;
    this.#timeout = timeout;
  }

  add(work: Work, reject: (error: unknown) => void): void {
    if (this.#calls.length >= MAX_WAITING) return reject(new Error(`${MAX_WAITING} calls are waiting already`));
    if (this.#calls.push({ work, reject, deadline: performance.now() + this.#timeout }) === 1) {
      nextTurn(() => this.#run());
    }
  }

  #run(): void {
    try {
      const answers = this.#commitSome();
      this.#calls.splice(0, answers.length);
      this.#pause = 1;
      for (const answer of answers) answer();
    } catch (error) {
      if (isBusy(error)) return this.#retry(error);
      for (const { reject } of this.#calls.splice(0)) reject(error);
      if (diagnose(error) === FULL) this.#sweep();
    }
    if (this.#calls.length > 0) nextTurn(() => this.#run());
  }

  #commitSome(): (() => void)[] {
    const table = this.#open();
    return table.transaction(this.#writes, () => {
      const [answers, end] = [[] as (() => void)[], performance.now() + BATCH_TIME];
      for (const { work } of this.#calls) if (answers.push(work(table)) && performance.now() > end) break;
      return answers;
    });
  }

  #retry(cause: unknown): void {
    const now = performance.now();
    const late = this.#calls.findLastIndex(({ deadline }) => deadline <= now) + 1;
    const error = late > 0 && new StoreTimeout(`No lock within ${this.#timeout} ms`, { cause });
    for (const { reject } of this.#calls.splice(0, late)) reject(error);
    if (this.#calls.length > 0) setTimeout(() => this.#run(), 1 + Math.random() * (this.#pause - 1));
    this.#pause = Math.min(this.#pause + 1, MAX_PAUSE);
  }

  /** Deletes expired rows when the file is full, since the failed transaction's own sweep was rolled back. */
  #sweep(): void {
    try {
      this.#open().transaction(true, () => {});
    } catch {
      // The calls have reported the fault.
    }
  }
}
