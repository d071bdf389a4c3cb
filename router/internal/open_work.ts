/** The register of work that a stop waits for. */
import { escapeLog } from "./escape.ts";
import { keepAlive } from "./workerd_platform.ts";

/**
 * Work that no connection is tied to:
 * - A `task` is meant to go on, as with `waitUntil` or a socket's hook.
 * - A `handler` keeps running after something else has answered its request.
 * - A `cleanup` is code that has been told to end, and may never notice.
 */
export type Leftover = "task" | "handler" | "cleanup";

/** Ends work that would not end by itself. Its peer is cut off after `grace` milliseconds. */
export type End = (grace: number) => void;

export interface Work {
  /** Names the work, for the message of a stop that gives up on it. */
  describe(): string;
  readonly end: End | undefined;
  readonly kind: Leftover | undefined;
  /** When the work was registered, for a `handler` or a `cleanup`. Otherwise 0. */
  readonly since: number;
}

/** Bounds the register, where a promise that never settles would stay for good. */
const MAX_LEFTOVERS = 100_000;

export class OpenWork {
  /** Requests, streams and sockets. The number of connections bounds this set. */
  readonly #connected = new Set<Work>();
  readonly #leftovers = new Set<Work>();
  #hasOverflowed = false;

  /** Registers work, and returns the function that takes it off the register. */
  hold(describe: () => string, end?: End, kind?: Leftover): () => void {
    const work = { describe, end, kind, since: kind && kind !== "task" ? performance.now() : 0 };
    const set = kind ? this.#leftovers : this.#connected;
    if (kind && set.size >= MAX_LEFTOVERS) this.#makeRoom();
    set.add(work);
    return () => void set.delete(work);
  }

  list(): Work[] {
    return [...this.#connected, ...this.#leftovers];
  }

  /** Drops half of the leftovers, oldest first. Tasks are dropped only after all other kinds. */
  #makeRoom(): void {
    const byWorth = [...this.#leftovers].sort((a, b) => Number(a.kind === "task") - Number(b.kind === "task"));
    for (const work of byWorth.slice(0, MAX_LEFTOVERS / 2)) this.#leftovers.delete(work);
    if (this.#hasOverflowed) return;
    this.#hasOverflowed = true;
    const oldest = byWorth[0].describe();
    console.warn(
      "%s",
      `${MAX_LEFTOVERS} pieces of work have not ended, so a stop will not wait for the oldest: ${oldest}`,
    );
  }
}

/** Work that belongs to no server, such as a cache's refresh. Every stop waits for it. */
export const unownedWork: OpenWork = /* @__PURE__ */ new OpenWork();

/**
 * Makes a stop wait for the work, and keeps the work alive on the edge. The caller must report its failure. The work
 * goes on `owner.register` if there is one, and otherwise on `unownedWork`.
 */
export function outlive(kind: Leftover, name: string, work: PromiseLike<unknown>, owner?: object): void {
  const { register = unownedWork } = (owner ?? {}) as { register?: Pick<OpenWork, "hold"> };
  const release = register.hold(describing(name), undefined, kind);
  keepAlive(work.then(release, release));
}

/** A separate function, since a closure made in `outlive` would keep the work and its request in memory. */
function describing(name: string): () => string {
  return () => escapeLog(name);
}
