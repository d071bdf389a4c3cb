/**
 * Decisions per second beside rate-limiter-flexible, in memory and on a Redis of its own, and the heap that two million
 * one-time keys leave behind: `npm run bench -- limiter`. Run on its own, it takes any of `memory`, `redis` and `heap`.
 */
import process from "node:process";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Redis } from "ioredis";
import flexible from "rate-limiter-flexible";
import { type Algorithm, createLimiter } from "../middleware/limit/mod.ts";
import { redisStore } from "../middleware/store/redis/mod.ts";
import { startRedis } from "../test/support/redis.ts";
import { findProgram } from "../test/support/runtime.ts";
import { formatFigure, interleave, printResult, runtime } from "./measure.ts";

// The leaky bucket is the token bucket's code.
const ALGORITHMS: Algorithm[] = ["sliding-window", "fixed-window", "token-bucket", "gcra", "sliding-log"];
const KEYS = Array.from({ length: 10_000 }, (_, i) => addressOf(i));
/** Never reached, since rate-limiter-flexible refuses by rejecting, which is slower. */
const LIMIT = 1_000_000;
const WINDOW = 60_000;
const IN_FLIGHT = 64;

function addressOf(n: number): string {
  return [10 + (n >> 24), n >> 16 & 255, n >> 8 & 255, n & 255].join(".");
}

async function perSecond(count: number, run: (count: number) => unknown): Promise<number> {
  const start = performance.now();
  await run(count);
  return count / (performance.now() - start) * 1000;
}

function inParallel(decide: (key: string) => Promise<unknown>): (count: number) => Promise<unknown> {
  return (count) =>
    Promise.all(Array.from({ length: IN_FLIGHT }, async () => {
      while (count-- > 0) await decide(KEYS[count % KEYS.length]);
    }));
}

async function inMemory(algorithm: Algorithm): Promise<void> {
  // A token is slow to come back, so that no key goes idle and every decision finds its state.
  const ours = createLimiter({ limit: LIMIT, window: WINDOW * LIMIT, algorithm });
  const theirs = new flexible.RateLimiterMemory({ points: LIMIT, duration: WINDOW / 1000 });
  const figures = await interleave({
    Psi: () =>
      perSecond(100_000, (count) => {
        for (let i = 0; i < count; i++) if (!ours.take(KEYS[i % KEYS.length]).allowed) throw new Error("Refused");
      }),
    "rate-limiter-flexible": () =>
      perSecond(100_000, async (count) => {
        for (let i = 0; i < count; i++) await theirs.consume(KEYS[i % KEYS.length]);
      }),
  });
  printResult({ work: `${algorithm} in memory`, unit: "decisions/s", better: "higher", figures });
}

async function onRedis(): Promise<void> {
  await using server = await startRedis();
  const client = new Redis(server.url);
  const send = ([command, ...args]: string[]) => client.call(command, ...args);
  const store = redisStore({ send, timeout: 10_000, onOutage: "deny" });
  const theirs = new flexible.RateLimiterRedis({ storeClient: client, points: LIMIT, duration: WINDOW / 1000 });
  for (const algorithm of ALGORITHMS) {
    const ours = createLimiter({ limit: LIMIT, window: WINDOW * LIMIT, algorithm, store, name: "api" });
    const figures = await interleave({
      Psi: () => perSecond(5000, inParallel((key) => ours.take(key))),
      "rate-limiter-flexible": () => perSecond(5000, inParallel((key) => theirs.consume(key))),
    }, { rounds: 9, warmUp: 2 });
    if (!(await ours.take(KEYS[0])).allowed) throw new Error("Redis was out of reach");
    printResult({ work: `${algorithm} on Redis`, unit: "decisions/s", better: "higher", figures });
  }
  client.disconnect();
}

function heapInUse(): number {
  if (runtime === "Bun") {
    (globalThis as unknown as { Bun: { gc(now: boolean): void } }).Bun.gc(true);
  } else {
    setFlagsFromString("--expose-gc");
    runInNewContext("gc")();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Limiters that stay alive, so that one's collection is not credited to the next. */
const measured: unknown[] = [];

function flood(work: string, algorithm: Algorithm, count: number, keyOf: (n: number) => string): void {
  const before = heapInUse();
  const limiter = createLimiter({ limit: 100, window: 86_400_000, algorithm });
  measured.push(limiter);
  for (let n = 0; n < count; n++) limiter.take(keyOf(n));
  console.log(`${runtime} | ${work}, ${algorithm} | MB of heap | Psi ${formatFigure((heapInUse() - before) / 1e6)}`);
}

const parts = process.argv.length > 2 ? process.argv.slice(2) : ["memory", "redis", "heap"];
if (parts.includes("memory")) { for (const algorithm of ALGORITHMS) await inMemory(algorithm); }
if (parts.includes("redis")) {
  if (findProgram("redis-server")) await onRedis();
  else console.warn("Skipping Redis: apt-get install redis-server");
}
if (parts.includes("heap")) {
  for (const algorithm of ["sliding-window", "sliding-log"] as const) {
    flood("2 million keys", algorithm, 2e6, addressOf);
  }
  flood("200,000 keys of 2 kB", "sliding-window", 2e5, (n) => addressOf(n).padEnd(2000));
  flood("200,000 keys cut from 2 kB", "sliding-window", 2e5, (n) => addressOf(n).padEnd(2000).slice(0, 20));
}
