/** Joins a client's WebSocket to the upstream's. */
import type { CloseInfo, Context, Socket } from "../../mod.ts";
import { afterDelay, builtin, sleep } from "../../router/internal/mod.ts";
import { isSendable } from "../../router/websocket/connection.ts";
import { type Accept, type Limits, listOf } from "../../router/websocket/handshake.ts";
import type { Connection } from "./connection.ts";
import { BINARY, CLOSE, decodeText, encodeFrame, PING, PONG, readMessages, TEXT, Violation } from "./frames.ts";
import type { Answer } from "./upstream.ts";

/** RFC 6455, section 1.3. */
const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const NORMAL = 1000, GOING_AWAY = 1001, PROTOCOL_ERROR = 1002, NO_CODE = 1005, POLICY_VIOLATION = 1008, FAILED = 1011;
/** How long the client may take to open, and the upstream to answer a close. */
const HANDSHAKE_TIMEOUT = 5000;
/** How often to check whether a socket's buffer has drained. Deno has no event for that. */
const DRAIN_POLL = 20;

/** Turns the headers for the upstream into a handshake of our own, without extensions. */
export function offerSocket(headers: Headers): void {
  headers.set("connection", "Upgrade");
  headers.set("upgrade", "websocket");
  headers.set("sec-websocket-key", builtin("crypto").randomBytes(16).toString("base64"));
  headers.delete("sec-websocket-extensions");
}

/** Accepts the client, now that the upstream has answered `offer` with a 101. */
export function relaySocket(answer: Answer, offer: Headers, accept: Accept, limits: Limits, ctx: Context): Response {
  const { headers, connection } = answer;
  const protocol = headers.get("sec-websocket-protocol") ?? "";
  const proof = builtin("crypto").createHash("sha1").update(offer.get("sec-websocket-key") + KEY_SUFFIX);
  if (
    headers.get("upgrade")?.toLowerCase() !== "websocket" || headers.has("sec-websocket-extensions") ||
    headers.get("sec-websocket-accept") !== proof.digest("base64") ||
    (protocol !== "" && !listOf(offer.get("sec-websocket-protocol")).includes(protocol))
  ) {
    answer.release(false);
    throw new Error("The upstream's WebSocket handshake does not match the request");
  }
  answer.detach();
  const relay = new Relay(connection, limits);
  // The client may never open: middleware may still refuse the upgrade, or the client may leave.
  ctx.onFinish(({ status }) => status === 101 ? relay.expectClient() : relay.abandon());
  return accept(protocol, headers, {
    open: (client) => relay.run(client),
    message: (client, data) => relay.forward(client, data),
    close: (_client, info) => relay.close(info),
  });
}

class Relay {
  readonly #upstream: Connection;
  readonly #limits: Limits;
  #running = false;
  #closing = false;
  /** Bytes that are queued for the upstream, and not yet sent. */
  #buffered = 0;
  #written: Promise<unknown> = Promise.resolve();

  constructor(upstream: Connection, limits: Limits) {
    this.#upstream = upstream;
    this.#limits = limits;
  }

  expectClient(): void {
    if (!this.#running) later(() => this.#running || this.abandon());
  }

  abandon(): void {
    this.close({ code: GOING_AWAY, reason: "" });
    this.#hangUp();
  }

  /** Passes the upstream's messages on, as fast as the client reads them, until the upstream closes. */
  async run(client: Socket): Promise<void> {
    this.#running = true;
    const { maxMessageBytes, maxBufferedBytes } = this.#limits;
    try {
      for await (const { opcode, payload } of readMessages(this.#upstream, maxMessageBytes)) {
        if (opcode === CLOSE) return this.#closeBoth(client, closeInfoOf(payload));
        if (opcode === PING) this.#send(client, PONG, payload);
        if (opcode !== TEXT && opcode !== BINARY) continue;
        while (client.bufferedAmount > maxBufferedBytes && !this.#closing) {
          await sleep(DRAIN_POLL);
        }
        client.send(opcode === TEXT ? decodeText(payload) : payload);
      }
    } catch (error) {
      if (error instanceof Violation) this.#closeBoth(client, { code: error.code, reason: error.message });
      else this.#closeBoth(client, { code: FAILED, reason: "The connection to the upstream was lost" });
    } finally {
      this.#hangUp();
    }
  }

  forward(client: Socket, data: string | Uint8Array): void {
    if (typeof data === "string") this.#send(client, TEXT, new TextEncoder().encode(data));
    else this.#send(client, BINARY, data);
  }

  /** Tells the upstream why the socket closed. If the client vanished, the upstream gets no close frame either. */
  close({ code, reason }: CloseInfo): void {
    if (this.#closing) return;
    this.#closing = true;
    later(() => this.#upstream.destroy());
    if (code === NO_CODE) this.#write(CLOSE, new Uint8Array());
    else if (!isSendable(code)) this.#hangUp();
    else this.#write(CLOSE, Uint8Array.of(code >> 8, code & 0xff, ...new TextEncoder().encode(reason)));
  }

  #closeBoth(client: Socket, info: CloseInfo): void {
    this.close(info);
    client.close(info.code === NO_CODE ? NORMAL : info.code, info.reason);
  }

  #send(client: Socket, opcode: number, payload: Uint8Array): void {
    if (this.#closing) return;
    // No runtime's server can pause reading from a client, so a full buffer closes both sockets.
    if (this.#buffered <= this.#limits.maxBufferedBytes) this.#write(opcode, payload);
    else this.#closeBoth(client, { code: POLICY_VIOLATION, reason: "The upstream reads too slowly" });
  }

  #write(opcode: number, payload: Uint8Array): void {
    const frame = encodeFrame(opcode, payload);
    this.#buffered += frame.length;
    // A failed write can be ignored here, since the read in `run` fails too.
    this.#written = this.#written.then(() => this.#upstream.write(frame)).then(
      () => this.#buffered -= frame.length,
      () => {},
    );
  }

  #hangUp(): void {
    this.#written.then(() => this.#upstream.destroy());
  }
}

function closeInfoOf(payload: Uint8Array): CloseInfo {
  if (payload.length === 0) return { code: NO_CODE, reason: "" };
  const code = payload[0] * 256 + payload[1];
  if (!isSendable(code)) throw new Violation(PROTOCOL_ERROR, "The upstream sent a bad close code");
  return { code, reason: decodeText(payload.subarray(2)) };
}

function later(action: () => unknown): void {
  afterDelay(HANDSHAKE_TIMEOUT, action);
}
