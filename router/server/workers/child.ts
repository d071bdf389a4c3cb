/** One worker's process, as its primary sees it. */
import type { Worker } from "node:cluster";
import process from "node:process";
import type { Message } from "./messages.ts";

const START_TIMEOUT = 60_000;
/** A worker that fails within this time of listening, and before any request, counts as having failed to start. */
export const TRIAL_TIME = 1000;

/** The phases come in this order, and any but the first may be skipped. */
type Phase = "starting" | "serving" | "stopping" | "exited";

/** An exit code, or a signal. */
export type Ending = number | string;

export interface ChildOptions {
  /** How long a worker gets to stop before it is killed. */
  readonly killTimeout: number;
  /** The worker's code has called `stop` on this server. */
  onStopAsked(server: string | undefined): void;
}

export class Child {
  readonly pid: number | undefined;
  /** Resolves when the worker listens. Rejects if it ends first. */
  readonly listening: Promise<void>;
  /** Resolves once the worker has crashed or exited, with a phrase that says which. */
  readonly lost: Promise<string>;
  readonly exited: Promise<Ending>;
  phase: Phase = "starting";
  /** Set before `lost` resolves, if the worker failed to start. */
  startError: Error | undefined;

  readonly #worker: Worker;
  readonly #killTimeout: number;
  #listenedAt: number | undefined;
  #isUsed = false;
  #wasInterrupted = false;
  #reason: string | undefined;
  #timer: ReturnType<typeof setTimeout>;

  constructor(worker: Worker, { killTimeout, onStopAsked }: ChildOptions) {
    this.#worker = worker;
    this.pid = worker.process.pid;
    this.#killTimeout = killTimeout;
    this.#timer = setTimeout(() => {
      this.#reason = `it did not listen within ${START_TIMEOUT} ms`;
      this.kill();
    }, START_TIMEOUT);
    const when = (name: Message["psi"], act: (message: Message) => void) =>
      worker.on("message", (message: Message | null) => message?.psi === name && act(message!));
    when("failed", ({ reason }) => this.#reason = reason);
    when("used", () => this.#isUsed = true);
    when("stop", ({ server }) => onStopAsked(server));

    this.exited = new Promise<Ending>((resolve) => {
      worker.once("exit", (code, signal) => resolve(signal || code));
      // Sending to a worker that has just died is an error too, but an exit follows it. Only a failed spawn has none.
      worker.on("error", (error) => this.pid === undefined && resolve(error.message));
    }).then((ending) => this.#onExit(ending));
    this.lost = new Promise<Ending | undefined>((resolve) => {
      when("crashed", () => (this.#beginStop(), resolve(undefined)));
      this.exited.then(resolve);
    }).then((ending) => this.#onLost(ending));
    this.listening = new Promise((resolve, reject) => {
      when("listening", () => (this.#onListening(), resolve()));
      this.lost.then(() => reject(this.startError));
    });
    this.listening.catch(() => {});
  }

  /** Milliseconds since the worker began to listen. */
  get age(): number {
    return this.#listenedAt === undefined ? 0 : performance.now() - this.#listenedAt;
  }

  /** With "replace", other workers go on serving. A worker that is already stopping is left to finish. */
  stop(how: "stop" | "replace"): Promise<Ending> {
    if (this.phase === "serving") this.#tell(how);
    // A starting worker may not get messages yet. The signal ends it, or stops it cleanly if it has begun to listen.
    if (this.phase === "starting") this.#interrupt();
    this.#beginStop();
    return this.exited;
  }

  kill(): void {
    if (this.phase !== "exited") this.#signal("SIGKILL");
  }

  /** The signal may find no process: a Ctrl-C reaches the worker too, and its exit can be reported later. */
  #interrupt(): void {
    this.#wasInterrupted = true;
    this.#signal("SIGTERM");
  }

  #onListening(): void {
    this.#listenedAt = performance.now();
    // The worker outlived the SIGTERM, because the app's own listener took it. Stop it by message.
    if (this.phase === "stopping") this.#tell("stop");
    if (this.phase !== "starting") return;
    this.phase = "serving";
    clearTimeout(this.#timer);
  }

  #beginStop(): void {
    if (this.phase === "stopping" || this.phase === "exited") return;
    this.phase = "stopping";
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.kill(), this.#killTimeout);
  }

  #onExit(ending: Ending): Ending {
    this.phase = "exited";
    clearTimeout(this.#timer);
    // A worker handles both signals before it listens, so one that they killed had no requests to lose.
    return this.#wasInterrupted && (ending === "SIGTERM" || ending === "SIGINT") ? 0 : ending;
  }

  /** A worker that has crashed has no `ending` yet, since it finishes its work before it exits. */
  #onLost(ending: Ending | undefined): string {
    const how = ending === undefined ? "has failed" : `ended with ${ending}`;
    const isOwnFault = ending !== 0 && typeof ending !== "string";
    if (this.#listenedAt === undefined || (isOwnFault && !this.#isUsed && this.age < TRIAL_TIME)) {
      const reason = this.#reason ?? `it ${how}${isOwnFault ? "; its own error is above" : ""}`;
      this.startError = new Error(`Cannot start a worker: ${reason}`);
    }
    return how;
  }

  #tell(psi: Message["psi"]): void {
    if (this.#worker.isConnected()) this.#worker.send({ psi } satisfies Message);
  }

  /** Deno's own `kill` would report the signal in place of the exit code. */
  #signal(signal: string): void {
    try {
      if (this.pid !== undefined) process.kill(this.pid, signal);
    } catch {
      // The process has ended already.
    }
  }
}
