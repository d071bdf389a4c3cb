/** Queues output for `serve`, so that a slow log reader cannot freeze the server, and still gets the last lines. */
import process from "node:process";
import { sleep } from "../timers.ts";
import { DenoQueue, type DenoStream } from "./deno_queue.ts";
import { consoleBlocks, type Output, stderr, stdout } from "./output.ts";
import { RetryingQueue } from "./retrying_queue.ts";

/** How long a stop waits for the readers. stdout gets less, to leave time to report its lost lines on stderr. */
const FLUSH_TIME = 1000;
const STDOUT_TIME = 900;
const POLL_INTERVAL = 5;
const DESCRIPTORS = { stdout: 1, stderr: 2 };

/** Where `@opentelemetry/api` keeps what an SDK has registered. */
const OTEL_REGISTRY = Symbol.for("opentelemetry.js.api.1");

const host = globalThis as {
  Deno?: Record<Output["name"], DenoStream> & { telemetry?: { tracerProvider: object } };
  [OTEL_REGISTRY]?: { trace?: object };
};

const queues = new Map<Output, RetryingQueue>();

/** From now on, buffers lines in memory where the console would block. Call `flushOutput` before the process exits. */
export function queueOutput(): void {
  for (const output of [stdout, stderr]) {
    if (!consoleBlocks || queues.has(output) || !mayQueue(output)) continue;
    const { writeSync } = process.getBuiltinModule("node:fs");
    const queue = host.Deno
      ? new DenoQueue(output, host.Deno[output.name])
      : new RetryingQueue(output, (bytes) => writeSync(DESCRIPTORS[output.name], bytes));
    queues.set(output, queue);
    output.useQueue(queue);
  }
}

/** Waits at most a second for the buffered lines to be written, and reports how many were lost. */
export async function flushOutput(): Promise<void> {
  const start = performance.now();
  await flush(stdout, start + STDOUT_TIME);
  stdout.reportDropped();
  await flush(stderr, start + FLUSH_TIME);
}

async function flush(output: Output, deadline: number): Promise<void> {
  while (output.backlog > 0 && performance.now() < deadline) await sleep(POLL_INTERVAL);
  const reason = "its reader is too slow";
  queues.get(output)?.clear(reason);
  // Node does not tell how many lines its own buffer holds.
  if (output.backlog > 0) output.countDropped(0, reason);
}

/** Whether a queue may bypass the console. It may not if the console is replaced, or `OTEL_DENO` exports it. */
function mayQueue({ name, method }: Output): boolean {
  const provider = host.Deno?.telemetry?.tracerProvider;
  if (provider && provider === host[OTEL_REGISTRY]?.trace) return false;
  // Deno 2.5's own console is written in JavaScript, so it does not show as native code.
  if (console[method].name !== method || !/\[native code\]|this\.#printFunc/.test(String(console[method]))) {
    return false;
  }
  // Bun's console would hide a full disk. Reading `process[name]` also makes a pipe non-blocking.
  if (!host.Deno) return !process[name].isTTY;
  const kind = process.getBuiltinModule("node:fs").fstatSync(DESCRIPTORS[name]);
  return kind.isFIFO() || kind.isSocket();
}
