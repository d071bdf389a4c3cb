/** Runs scrypt off the main thread, a few at a time. */
import { builtin } from "../../render/builtin.ts";
import { HttpError } from "../../router/http/http_error.ts";
import { type Cost, MAX_MEMORY } from "./phc.ts";

/** Each takes 128 MiB and a thread. Node has four such threads, and reads files on them too. */
const MAX_RUNNING = 2;
const MAX_WAITING = 32;

let running = 0;
const waiting: (() => void)[] = [];

export async function deriveKey(password: string, salt: Uint8Array, length: number, cost: Cost): Promise<Uint8Array> {
  const { scrypt } = builtin("crypto");
  await takeTurn();
  try {
    const options = { N: 2 ** cost.ln, r: cost.r, p: cost.p, maxmem: 2 * MAX_MEMORY };
    return await new Promise((resolve, reject) => {
      // Keyboards differ in how they spell the same letter.
      scrypt(password.normalize("NFKC"), salt, length, options, (error, key) => error ? reject(error) : resolve(key));
    });
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}

async function takeTurn(): Promise<void> {
  if (running < MAX_RUNNING) return void running++;
  if (waiting.length < MAX_WAITING) return await new Promise((resolve) => waiting.push(resolve));
  throw new HttpError(503, "Too many passwords are being checked just now", {
    code: "overloaded",
    headers: { "retry-after": "5" },
  });
}
