/** Ends the event streams and sockets of a login that is over. */
import type { Context } from "../../mod.ts";
import { watchConnection } from "../../router/insiders.ts";
import { afterDelay, outlive } from "../../router/internal/mod.ts";
import type { Keeper } from "./keeper.ts";

/** This interval, plus the time that a store may take to answer, ends a connection within five seconds. */
const CHECK_INTERVAL = 3000;

type End = (reason: string) => void;

export class LoginWatch {
  readonly #keeper: Keeper;
  /** The open connections, by their session's cookie. Those of one session share each check. */
  readonly #connections = new Map<string, Set<End>>();

  constructor(keeper: Keeper) {
    this.#keeper = keeper;
  }

  /** The cookie is read once the response has left, since the request may be the one that sets it. */
  follow(ctx: Context, state: { readonly cookie: string }): void {
    watchConnection(ctx, (end) => {
      const { cookie } = state;
      if (!this.#connections.has(cookie)) {
        this.#connections.set(cookie, new Set());
        this.#checkLater(cookie);
      }
      const ends = this.#connections.get(cookie)!.add(end);
      return () => ends.delete(end);
    });
  }

  #checkLater(cookie: string): void {
    afterDelay(CHECK_INTERVAL, () => outlive("cleanup", "the check of a session", this.#check(cookie)));
  }

  async #check(cookie: string): Promise<void> {
    const ends = this.#connections.get(cookie)!;
    if (ends.size > 0 && await this.#isLoggedIn(cookie)) return this.#checkLater(cookie);
    this.#connections.delete(cookie);
    for (const end of ends) end("The session has ended");
  }

  async #isLoggedIn(cookie: string): Promise<boolean> {
    try {
      return (await this.#keeper.load(cookie))?.user !== undefined;
    } catch {
      // Stay connected. No logout can be stored in an outage, and a browser would not reconnect after a 503.
      return true;
    }
  }
}
