/** Keeps a number of workers running: it starts them, replaces them and stops them. */
import type { Worker } from "node:cluster";
import { stderr, stdout } from "../../internal/stdio/output.ts";
import { report } from "../../internal/stdio/report.ts";
import { within } from "../../internal/timers.ts";
import { Child, type ChildOptions, TRIAL_TIME } from "./child.ts";

const FIRST_BACKOFF = 100;
const MAX_BACKOFF = 30_000;
/** A worker that has served for this long was not in a crash loop. */
const STABLE_TIME = 30_000;

export interface PoolOptions extends ChildOptions {
  readonly size: number;
  fork(): Worker;
  /** Called when no worker serves, and none can start. */
  onLost(error: Error): void;
}

/** The place of one worker. It has either a `child`, or a `timer` that will start the next. */
interface Slot {
  child?: Child;
  timer?: ReturnType<typeof setTimeout>;
  /** How long the last start waited. */
  backoff: number;
  /** Whether the last worker here could not start. */
  hasFailed: boolean;
}

export class Pool {
  readonly #options: PoolOptions;
  readonly #slots: Slot[];
  /** Every worker that has not exited, including those that are about to take a slot or have left one. */
  readonly #alive = new Set<Child>();
  #phase: "starting" | "running" | "stopping" = "starting";
  /** Runs the start and then each reload, one at a time. */
  #queue: Promise<unknown> = Promise.resolve();
  #isReloadQueued = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#slots = Array.from({ length: options.size }, () => ({ backoff: 0, hasFailed: false }));
  }

  get serving(): Child[] {
    return [...this.#alive].filter(({ phase }) => phase === "serving");
  }

  /** Starts every worker. If one cannot start, stops them all and rejects. */
  async start(): Promise<void> {
    const starting = Promise.all(this.#slots.map((slot) => this.#fill(slot).listening));
    this.#queue = starting.catch(() => {});
    try {
      await starting;
      if (this.#phase === "starting") this.#phase = "running";
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Queues a reload. All calls that come during the start or a reload add up to one more reload. */
  reload(): void {
    if (this.#isReloadQueued) return;
    this.#isReloadQueued = true;
    this.#queue = this.#queue.then(() => {
      this.#isReloadQueued = false;
      return this.#replaceAll();
    });
  }

  /** Stops every worker. Returns a description of each one that did not stop cleanly. */
  async stop(): Promise<string[]> {
    this.#endRestarts();
    const children = [...this.#alive];
    const endings = await Promise.all(children.map((child) => child.stop("stop")));
    return children.flatMap(({ pid }, at) => endings[at] === 0 ? [] : `worker ${pid} ended with ${endings[at]}`);
  }

  kill(): void {
    this.#endRestarts();
    for (const child of this.#alive) child.kill();
  }

  /** First fills, all at once, the slots that have no serving worker. Then replaces the other workers one at a time. */
  async #replaceAll(): Promise<void> {
    const empty = this.#slots.filter(({ child }) => child?.phase !== "serving");
    const others = this.#slots.filter((slot) => !empty.includes(slot));
    let replaced = 0;
    try {
      await Promise.all(empty.map((slot) => this.#replace(slot, true).then(() => replaced++)));
      for (const slot of others) await this.#replace(slot, replaced === 0).then(() => replaced++);
      if (this.#phase !== "stopping") stdout.print("The workers have been replaced");
    } catch (error) {
      if (this.#phase === "stopping") return;
      const isOldLeft = others.length > 0 && replaced === 0;
      const state = isOldLeft ? "so the old workers go on" : `and ${replaced} of ${this.#slots.length} workers are new`;
      report(`Cannot reload, ${state}`, error);
    }
  }

  /** Stops the old worker once the new one listens. With `isTrial`, the new one must first stay up for `TRIAL_TIME`. */
  async #replace(slot: Slot, isTrial: boolean): Promise<void> {
    if (this.#phase === "stopping") return;
    const fresh = this.#spawn();
    await fresh.listening;
    if (isTrial && await within(TRIAL_TIME, fresh.lost, () => false)) {
      throw fresh.startError ?? new Error(`The new worker ${await fresh.lost}`);
    }
    const old = slot.child;
    slot.backoff = 0;
    this.#assign(slot, fresh);
    const ending = await old?.stop("replace");
    if (ending) stderr.print(`Worker ${old!.pid} ended with ${ending} as it was being replaced`);
  }

  #spawn(): Child {
    const child = new Child(this.#options.fork(), this.#options);
    this.#alive.add(child);
    child.exited.then(() => this.#alive.delete(child));
    return child;
  }

  #fill(slot: Slot): Child {
    return this.#assign(slot, this.#spawn());
  }

  #assign(slot: Slot, child: Child): Child {
    clearTimeout(slot.timer);
    slot.child = child;
    child.lost.then((how) => slot.child === child && this.#onLost(slot, child, how));
    return child;
  }

  #onLost(slot: Slot, { pid, age, startError }: Child, how: string): void {
    slot.child = undefined;
    slot.hasFailed = startError !== undefined;
    // `start` rejects for a worker that never listened.
    if (this.#phase === "stopping" || (this.#phase === "starting" && age === 0)) return;
    // Give up only if no worker serves. Until then, the code on disk may still be fixed.
    if (this.#slots.every(({ hasFailed }) => hasFailed) && this.serving.length === 0) {
      return this.#options.onLost(startError!);
    }
    slot.backoff = age > STABLE_TIME ? FIRST_BACKOFF : Math.min(Math.max(2 * slot.backoff, FIRST_BACKOFF), MAX_BACKOFF);
    if (startError) report(`Cannot replace a worker, and will try again in ${slot.backoff} ms`, startError);
    else stderr.print(`Worker ${pid} ${how}, and is being replaced in ${slot.backoff} ms`);
    slot.timer = setTimeout(() => this.#fill(slot), slot.backoff);
  }

  #endRestarts(): void {
    this.#phase = "stopping";
    for (const { timer } of this.#slots) clearTimeout(timer);
  }
}
