import { afterDelay } from "../../router/internal/mod.ts";
import type { Connection } from "./connection.ts";

const MAX_IDLE = 256;
/** How long an idle connection is kept: less than the 5 s after which Node and Apache close it. */
const IDLE_TIME = 4000;
/** An idle connection expires this long before the keep-alive timeout that the upstream states. */
const MARGIN = 1000;

/** One upstream's idle connections. They keep no process alive. */
export class Pool {
  readonly #idle: { connection: Connection; expires: number }[] = [];
  #sweeping = false;

  /** Takes the most recently used connection, which is the least likely to have been closed. */
  take(): Connection | undefined {
    for (let entry; (entry = this.#idle.pop());) {
      const { connection, expires } = entry;
      connection.onDisturbed = undefined;
      if (connection.isQuiet && expires > performance.now()) {
        connection.hold(true);
        return connection;
      }
      connection.destroy();
    }
  }

  /** Keeps a connection whose exchange is complete. `limit` is how long the upstream says it will keep it open. */
  keep(connection: Connection, limit: number): void {
    const time = Math.min(IDLE_TIME, limit - MARGIN);
    if (time <= 0 || !connection.isQuiet || this.#idle.length === MAX_IDLE) return connection.destroy();
    // Bytes that nobody asked for must not become the next client's answer.
    connection.onDisturbed = () => {
      connection.onDisturbed = undefined;
      connection.destroy();
    };
    connection.hold(false);
    this.#idle.push({ connection, expires: performance.now() + time });
    this.#sweepLater();
  }

  #sweepLater(): void {
    if (this.#sweeping || this.#idle.length === 0) return;
    this.#sweeping = true;
    afterDelay(IDLE_TIME, () => {
      this.#sweeping = false;
      for (const entry of this.#idle.splice(0)) {
        if (entry.connection.isQuiet && entry.expires > performance.now()) this.#idle.push(entry);
        else entry.connection.destroy();
      }
      this.#sweepLater();
    });
  }
}
