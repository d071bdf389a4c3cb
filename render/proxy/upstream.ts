/**
 * Talks to an upstream over plain sockets. `fetch` decodes bodies, adds headers, and on Node holds uploads in memory.
 * `node:http` differs between runtimes: Deno's sends requests twice, and Bun 1.3's hides a truncated body.
 */
import { responseWith } from "../../router/response/body_kind.ts";
import { dropHopByHop } from "../../router/response/relay.ts";
import { newResponse } from "../../router/runtime/native.ts";
import { Connection } from "./connection.ts";
import type { Deadline } from "./deadline.ts";
import { type Framing, framingOf, type Head, readBody, readHead } from "./incoming.ts";
import { isRead, type Outgoing, prepare, type Send } from "./outgoing.ts";
import { Pool } from "./pool.ts";

/** An upstream's response, once its status and headers have arrived. */
export interface Answer extends Head {
  readonly connection: Connection;
  /** Whether the whole request has been sent. */
  wasSent(): boolean;
  /** Ends the exchange. A `reusable` connection goes back to the pool once the whole request has been sent. */
  release(reusable: boolean): void;
  /** Ends the exchange, and leaves the connection to the caller. */
  detach(): void;
}

export class Upstream {
  readonly #pool = new Pool();
  readonly #timeout: number;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  async ask(outgoing: Outgoing, deadline: Deadline): Promise<Answer> {
    const send = await prepare(outgoing, deadline.signal);
    deadline.signal.throwIfAborted();
    // Many servers stop reading HTTP on a connection that asked to upgrade, even if they refuse.
    const pool = outgoing.headers.has("upgrade") ? undefined : this.#pool;
    const idle = pool?.take();
    if (idle) {
      const { received } = idle;
      try {
        return await this.#attempt(idle, send, deadline, pool);
      } catch (error) {
        // The upstream may close an idle connection just as it is reused. Retry only a read, since it may have acted.
        if (!isRead(outgoing.method) || idle.received > received || deadline.signal.aborted) throw error;
      }
    }
    return this.#attempt(new Connection(outgoing.url), send, deadline, pool);
  }

  async #attempt(connection: Connection, send: Send, deadline: Deadline, pool: Pool | undefined): Promise<Answer> {
    const abort = () => connection.destroy(deadline.signal.reason);
    const detach = () => deadline.signal.removeEventListener("abort", abort);
    deadline.signal.addEventListener("abort", abort);

    let sent = false;
    let stall: ReturnType<typeof setTimeout> | undefined;
    const watchUpload = () => {
      clearTimeout(stall);
      stall = setTimeout(() => connection.destroy(), this.#timeout);
    };
    // An upstream may answer before it has read the request, and hang up on the rest: its answer still counts.
    const sending = send(connection, () => stall === undefined ? deadline.extend() : watchUpload()).then(
      () => sent = true,
      (error) => connection.hasFailed || connection.destroy(error),
    );
    try {
      const head = await readHead(connection);
      const release = (reusable: boolean) => {
        detach();
        // After an early success, the upstream still needs the rest of the request. After an early refusal it does not.
        if (!reusable || !pool || (!sent && head.status >= 300)) return connection.destroy();
        if (sent) return pool.keep(connection, head.keptFor);
        watchUpload();
        sending.then(() => {
          clearTimeout(stall);
          pool.keep(connection, head.keptFor);
        });
      };
      return { ...head, connection, wasSent: () => sent, release, detach };
    } catch (error) {
      detach();
      connection.destroy();
      throw error;
    }
  }
}

/** Turns the answer into a streaming Response. Its body fails if it is cut short, or is silent for `idleTimeout`. */
export function toResponse(answer: Answer, method: string, deadline: Deadline, idleTimeout?: number): Response {
  const { status, headers } = answer;
  try {
    if (status === 101) throw new Error("The upstream switched protocols unasked");
    const framing = method === "HEAD" || status === 304 ? 0 : framingOf(headers);
    dropHopByHop(headers);
    if (status === 204) headers.delete("content-length");
    if (status === 205) headers.set("content-length", "0");
    if (framing !== 0 && status !== 204 && status !== 205) {
      return responseWith(streamOf(answer, framing, deadline, idleTimeout), { status, headers });
    }
    const response = newResponse(null, { status, headers });
    // A body that should not be there would be read as the next answer.
    answer.release(framing === 0 || (status === 204 && framing === "close"));
    return response;
  } catch (error) {
    answer.release(false);
    throw error;
  }
}

function streamOf(answer: Answer, framing: Framing, deadline: Deadline, idleTimeout?: number): ReadableStream {
  const chunks = readBody(answer.connection, framing);
  let left = typeof framing === "number" ? framing : Infinity;
  let over = false;
  const end = (whole: boolean) => {
    if (!over) answer.release(whole);
    over = true;
  };
  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      if (idleTimeout) deadline.start(idleTimeout);
      try {
        const { done, value } = await chunks.next();
        if (done && framing === "close" && answer.wasSent()) await answer.connection.confirmEnd();
        if (over) return;
        if (!done) controller.enqueue(value);
        // Close after the last declared byte, since a server that knows the length may not pull again.
        if (!done && (left -= value.length) > 0) return;
        end(true);
        controller.close();
      } catch (error) {
        end(false);
        controller.error(error);
      } finally {
        deadline.stop();
      }
    },
    cancel: () => end(false),
  }, { highWaterMark: 0 });
}
