/** Runs scrypt off the main thread, a few at a time. */
import { HttpError } from "../../mod.ts";
import { builtin } from "../../router/internal/mod.ts";
import { type Cost, MAX_MEMORY } from "./phc.ts";

/** Each hash takes 128 MiB and a thread. Node's pool has four threads, which also read files. */
const MAX_RUNNING = 2;
const MAX_WAITING = 32;

let running = 0;
/** In the order of arrival. */
const waiting = new Set<() => void>();

/** Call it inside `inTurn`. */
export function deriveKey(password: string, salt: Uint8Array, length: number, cost: Cost): Promise<Uint8Array> {
  const options = { N: 2 ** cost.ln, r: cost.r, p: cost.p, maxmem: 2 * MAX_MEMORY };
  return new Promise((resolve, reject) => {
    builtin("crypto").scrypt(password, salt, length, options, (error, key) => error ? reject(error) : resolve(key));
  });
}

/** Runs `work` once there is room. If `signal` aborts before that, the call leaves the queue and rejects. */
export async function inTurn<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  signal?.throwIfAborted();
  if (running < MAX_RUNNING) running++;
  else await waitForTurn(signal);
  try {
    return await work();
  } finally {
    const [startNext] = waiting;
    if (waiting.delete(startNext)) startNext();
    else running--;
  }
}

function waitForTurn(signal: AbortSignal | undefined): Promise<void> {
  if (waiting.size >= MAX_WAITING) {
    throw new HttpError(503, "Too many passwords are being checked just now", {
      code: "overloaded",
      headers: { "retry-after": "5" },
    });
  }
  return new Promise((resolve, reject) => {
    const leave = () => {
      waiting.delete(start);
      reject(signal!.reason);
    };
    const start = () => {
      signal?.removeEventListener("abort", leave);
      resolve();
    };
    waiting.add(start);
    signal?.addEventListener("abort", leave, { once: true });
  });
}
