/** The primary's side of `workers`: it starts them, replaces them and stops them, and serves nothing itself. */
import cluster, { type Worker } from "node:cluster";
import { report } from "../http/report.ts";
import { type Message, PORT_VARIABLE } from "./worker.ts";

const START_TIMEOUT = 60_000;
const FIRST_BACKOFF = 100;
const MAX_BACKOFF = 30_000;
/** A worker that has served for this long was not in a loop of crashes. */
const STABLE_TIME = 30_000;

export interface PoolOptions {
  readonly port: number;
  /** How long a worker gets to stop before it is killed. */
  readonly killTimeout: number;
  /** A worker's code has called `server.stop()`. */
  onStopAsked(): void;
  /** The last worker has died, and no other will start. */
  onLost(error: Error): void;
}

export class Pool {
  readonly #options: PoolOptions;
  /** Each worker that has not exited, with a promise of its exit code or signal. */
  readonly #alive = new Map<Worker, Promise<number | string>>();
  /** Those that listen, and have not been told to stop. */
  readonly #serving = new Set<Worker>();
  readonly #dismissed = new WeakSet<Worker>();
  readonly #timers = new Set<ReturnType<typeof setTimeout>>();
  #reloading: Promise<void> = Promise.resolve();
  #isReloadQueued = false;
  #isStopping = false;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  /** Rejects, and leaves none running, if one cannot start. */
  async start(count: number): Promise<void> {
    try {
      await Promise.all(Array.from({ length: count }, () => this.#spawn(0)));
    } catch (error) {
      await this.kill();
      throw error;
    }
  }

  /** Replaces the workers one at a time. Signals that come meanwhile count as one more. */
  reload(): void {
    if (this.#isReloadQueued) return;
    this.#isReloadQueued = true;
    this.#reloading = this.#reloading.then(() => {
      this.#isReloadQueued = false;
      return this.#replaceAll();
    }).catch((error) => this.#isStopping || report("Cannot reload, so the old workers go on", error)).then(() => {});
  }

  /** Tells whether every worker stopped cleanly. */
  async stop(): Promise<boolean> {
    this.#endRestarts();
    const endings = [...this.#alive].map(([worker, exited]) => {
      return this.#serving.has(worker) ? this.#dismiss(worker, "stop") : this.#awaitOther(worker, exited);
    });
    return (await Promise.all(endings)).every((ending) => ending === 0);
  }

  async kill(): Promise<void> {
    this.#endRestarts();
    for (const worker of this.#alive.keys()) worker.process.kill("SIGKILL");
    await Promise.all(this.#alive.values());
  }

  async #replaceAll(): Promise<void> {
    for (const old of [...this.#serving]) {
      if (this.#isStopping) return;
      if (!this.#serving.has(old)) continue;
      const fresh = await this.#spawn(0);
      // If the old one has died meanwhile, it has a replacement on the way already.
      const surplus = this.#serving.has(old) ? old : fresh;
      if (this.#serving.has(surplus)) await this.#dismiss(surplus, "replace");
    }
    if (!this.#isStopping) console.log("%s", "The workers have been replaced");
  }

  /** Resolves once it listens. `backoff` is how long the start waited. */
  #spawn(backoff: number): Promise<Worker> {
    const worker = cluster.fork({ [PORT_VARIABLE]: String(this.#options.port) });
    const exited = new Promise<number | string>((resolve) => {
      worker.once("exit", (code, signal) => resolve(signal || code));
      // A message to a worker that has just died fails too, and its exit follows.
      worker.on("error", (error) => worker.process.pid === undefined && resolve(error.message));
    });
    this.#alive.set(worker, exited);
    return new Promise((resolve, reject) => {
      let reason: string | undefined;
      let since = Infinity;
      const timer = setTimeout(() => {
        reason = `it did not listen within ${START_TIMEOUT} ms`;
        worker.process.kill("SIGKILL");
      }, START_TIMEOUT);
      worker.on("message", (message: Message | null) => {
        if (message?.psi === "failed") reason = message.reason;
        if (message?.psi === "stop") this.#options.onStopAsked();
        if (message?.psi !== "listening") return;
        clearTimeout(timer);
        since = performance.now();
        this.#serving.add(worker);
        resolve(worker);
      });
      exited.then((ending) => {
        clearTimeout(timer);
        this.#alive.delete(worker);
        reject(new Error(`Cannot start a worker: ${reason ?? `it ended with ${ending}; its own error is above`}`));
        if (!this.#serving.delete(worker) || this.#isStopping) return;
        console.error("%s", `Worker ${worker.process.pid} ended with ${ending}, and is being replaced`);
        this.#restart(performance.now() - since > STABLE_TIME ? 0 : backoff);
      });
    });
  }

  #restart(lastBackoff: number): void {
    const backoff = Math.min(Math.max(2 * lastBackoff, FIRST_BACKOFF), MAX_BACKOFF);
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      this.#spawn(backoff).catch((error) => {
        if (this.#isStopping) return;
        // Keep retrying while other workers serve, since the code on disk may still be fixed.
        if (this.#serving.size === 0) return this.#options.onLost(error);
        report("Cannot replace a worker, and will try again", error);
        this.#restart(backoff);
      });
    }, backoff);
    this.#timers.add(timer);
  }

  async #dismiss(worker: Worker, how: "stop" | "replace"): Promise<number | string> {
    this.#serving.delete(worker);
    this.#dismissed.add(worker);
    const timer = setTimeout(() => worker.process.kill("SIGKILL"), this.#options.killTimeout);
    const exited = this.#alive.get(worker)!;
    if (worker.isConnected()) worker.send({ psi: how } satisfies Message);
    const ending = await exited;
    clearTimeout(timer);
    return ending;
  }

  /** One that is stopping already is left to finish. One that has yet to listen has nothing to lose. */
  async #awaitOther(worker: Worker, exited: Promise<number | string>): Promise<number | string> {
    if (this.#dismissed.has(worker)) return await exited;
    worker.process.kill("SIGKILL");
    await exited;
    return 0;
  }

  #endRestarts(): void {
    this.#isStopping = true;
    for (const timer of this.#timers) clearTimeout(timer);
  }
}
