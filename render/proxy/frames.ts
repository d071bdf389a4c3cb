/**
 * The client's side of WebSocket framing (RFC 6455, section 5). The runtimes' own clients will not do: they hide a
 * refused handshake, refuse to send most close codes, and cannot be paused.
 */
import { concat } from "../../router/internal/mod.ts";
import type { Connection } from "./connection.ts";

const CONTINUATION = 0;
export const TEXT = 1, BINARY = 2, CLOSE = 8, PING = 9, PONG = 10;
const FINAL = 0x80, MASKED = 0x80, RESERVED = 0x70;
const MAX_SHORT = 125, TWO_BYTES = 126, EIGHT_BYTES = 127;

export interface Message {
  readonly opcode: number;
  readonly payload: Uint8Array;
}

/** The upstream broke a rule of the protocol. `code` is the close code for that rule. */
export class Violation extends Error {
  readonly code: number;

  constructor(code: number, reason: string) {
    super(reason);
    this.code = code;
  }
}

export function encodeFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const { length } = payload;
  const extra = length <= MAX_SHORT ? 0 : length <= 0xffff ? 2 : 8;
  const start = 2 + extra + 4;
  const frame = new Uint8Array(start + length);
  const view = new DataView(frame.buffer);
  frame[0] = FINAL | opcode;
  frame[1] = MASKED | (extra === 0 ? length : extra === 2 ? TWO_BYTES : EIGHT_BYTES);
  if (extra === 2) view.setUint16(2, length);
  if (extra === 8) view.setBigUint64(2, BigInt(length));
  const mask = crypto.getRandomValues(new Uint8Array(4));
  frame.set(mask, start - 4);
  for (let i = 0; i < length; i++) frame[start + i] = payload[i] ^ mask[i & 3];
  return frame;
}

/** Yields whole messages, and control frames as they come. A message that is too large is refused before it is read. */
export async function* readMessages(connection: Connection, maxBytes: number): AsyncGenerator<Message, never> {
  let unfinished: { opcode: number; parts: Uint8Array[]; size: number } | undefined;
  while (true) {
    const [first, second] = await connection.readExactly(2);
    const opcode = first & 0x0f;
    const isControl = opcode >= CLOSE;
    const isInTurn = isControl
      ? opcode <= PONG && first & FINAL && second <= MAX_SHORT
      : opcode <= BINARY && (opcode === CONTINUATION) === (unfinished !== undefined);
    if (!isInTurn || first & RESERVED || second & MASKED) throw new Violation(1002, "The upstream sent a bad frame");
    const length = second <= MAX_SHORT
      ? second
      : (await connection.readExactly(second === TWO_BYTES ? 2 : 8)).reduce((sum, byte) => sum * 256 + byte, 0);
    if (isControl) {
      yield { opcode, payload: await connection.readExactly(length) };
      continue;
    }
    const message = unfinished ??= { opcode, parts: [], size: 0 };
    if ((message.size += length) > maxBytes) throw new Violation(1009, `A message may have at most ${maxBytes} bytes`);
    if (length > 0) message.parts.push(await connection.readExactly(length));
    if (!(first & FINAL)) continue;
    unfinished = undefined;
    const { parts } = message;
    yield { opcode: message.opcode, payload: parts.length === 1 ? parts[0] : concat(parts) };
  }
}

const decoder = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function decodeText(payload: Uint8Array): string {
  try {
    return decoder.decode(payload);
  } catch {
    throw new Violation(1007, "The upstream sent text that is not UTF-8");
  }
}
