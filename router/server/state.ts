import type { ServerState } from "../runtime/served.ts";

interface Work {
  describe(): string;
  end?(): void;
}

/** How many pieces of open work a message names. */
const MAX_NAMED = 10;

/** What a server is doing, and how far its stop has come. */
export class State implements ServerState {
  isStopping = false;
  /** Whether each response asks its client to close the connection. */
  isClosing = false;
  readonly #open = new Set<Work>();
  #hasEndedStreams = false;
  #onIdle: (() => void) | undefined;

  hold(describe: () => string, end?: () => void): () => void {
    const work = { describe, end };
    this.#open.add(work);
    if (this.#hasEndedStreams && end) queueMicrotask(end);
    return () => {
      if (this.#open.delete(work) && this.#open.size === 0) this.#onIdle?.();
    };
  }

  /** Ends event streams and WebSockets, and any that open from now on. */
  endStreams(): void {
    this.#hasEndedStreams = true;
    for (const work of [...this.#open]) work.end?.();
  }

  async idle(): Promise<void> {
    while (this.#open.size > 0) await new Promise<void>((resolve) => this.#onIdle = resolve);
  }

  /** Empty if nothing is open. */
  describeOpen(): string {
    const named = [...this.#open].slice(0, MAX_NAMED).map((work) => work.describe());
    const more = this.#open.size - named.length;
    return named.join(", ") + (more > 0 ? ` and ${more} more` : "");
  }
}
