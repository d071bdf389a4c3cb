/** Kills a worker whose event loop is blocked. A thread does this, since the primary may be gone. */
import process from "node:process";
import { Worker } from "node:worker_threads";
import { deno } from "../../internal/host.ts";
import type { Settings } from "../options/settings.ts";

const BEAT_INTERVAL = 250;
const LEAST_LIMIT = 5000;
/** The limit once the primary has died, as its successor needs the port. */
const ORPHAN_LIMIT = 2000;

/** The thread's source. It counts ticks, not time, so that a suspended machine is not mistaken for a blocked loop. */
const WATCH = `(host, { beats, primary, limit }) => {
  let silent = 0;
  const timer = setInterval(() => {
    silent = Atomics.exchange(beats, 0, 0) ? 0 : silent + ${BEAT_INTERVAL};
    if (silent < (host.ppid === primary ? limit : ${ORPHAN_LIMIT})) return;
    clearInterval(timer);
    const line = new TextEncoder().encode("Worker " + host.pid + " has been blocked for " + silent + " ms\\n");
    globalThis.Deno ? Deno.stderr.write(line).catch(() => {}) : require("node:fs").write(2, line, () => {});
    setTimeout(() => host.kill(host.pid, "SIGKILL"), 50);
  }, ${BEAT_INTERVAL});
}`;

export function startWatchdog({ stopTimeout }: Settings, primary: number): void {
  // A debugger blocks the loop on purpose.
  if (/--inspect/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) return;
  const beats = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { beats, primary, limit: Math.max(3 * stopTimeout, LEAST_LIMIT) };
  if (deno) {
    // In a worker of a cluster, Deno's `node:worker_threads` fails to start.
    const source = `onmessage = ({ data }) => (${WATCH})(Deno, data)`;
    new globalThis.Worker(`data:text/javascript,${encodeURIComponent(source)}`, { type: "module" }).postMessage(
      workerData,
    );
  } else {
    const source = `(${WATCH})(process, require("node:worker_threads").workerData)`;
    new Worker(source, { eval: true, execArgv: [], workerData }).unref();
  }
  (setInterval(() => Atomics.store(beats, 0, 1), BEAT_INTERVAL) as { unref?(): void }).unref?.();
}
