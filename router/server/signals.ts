/** Stops all of a process's servers on SIGINT or SIGTERM, and then ends the process. */
import process from "node:process";
import { report } from "../http/report.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** One Ctrl-C comes twice within this time: from the terminal, and passed on by npm or by a watcher. */
const DUPLICATE_SIGNAL_TIME = 250;

export interface Stoppable {
  stop(): Promise<void>;
  /** Is called just before a second signal ends the process. */
  force?(): void;
}

interface Registry {
  /** By URL. */
  readonly servers: Map<string, Stoppable>;
  /** One for each signal, because Deno 2.5 does not tell a listener which signal came. */
  readonly listeners: readonly (readonly [signal: string, listener: () => void])[];
  /** When the first signal came. */
  firstTime?: number;
  ignoresSecond?: boolean;
}

/** `bun --hot` runs every module again in the same process, and keeps only globals. */
const registry: Registry = (globalThis as { [key: symbol]: Registry })[Symbol.for("psi.servers")] ??= {
  servers: new Map(),
  listeners: SIGNALS.map((signal) => [signal, () => onSignal(signal)]),
};

/** A worker gets a terminal's signals as well as its primary's message, so only the primary acts on a second signal. */
export function ignoreSecondSignal(): void {
  registry.ignoresSecond = true;
}

/** Gives the function that takes the server off the list. A server takes the place of an earlier one at its URL. */
export function stopOnSignals(url: string, server: Stoppable): () => void {
  const { servers, listeners } = registry;
  if (servers.size === 0) listeners.forEach(([signal, listener]) => process.on(signal, listener));
  servers.set(url, server);
  return () => {
    if (servers.get(url) !== server || registry.firstTime !== undefined) return;
    servers.delete(url);
    if (servers.size === 0) listeners.forEach(([signal, listener]) => process.off(signal, listener));
  };
}

function onSignal(signal: string): void {
  const { firstTime, servers } = registry;
  if (firstTime === undefined) return stopAndExit();
  if (registry.ignoresSecond || performance.now() - firstTime < DUPLICATE_SIGNAL_TIME) return;
  console.error("%s", `A second ${signal} ended the process before its stop was over`);
  for (const server of servers.values()) server.force?.();
  process.exit(1);
}

export function stopAndExit(): void {
  if (registry.firstTime !== undefined) return;
  registry.firstTime = performance.now();
  // Nothing else may be left to keep the process alive while `onStop` waits.
  setInterval(() => {}, 60_000);
  Promise.allSettled(Array.from(registry.servers.values(), (server) => server.stop())).then((results) => {
    const failures = results.filter((result) => result.status === "rejected");
    for (const { reason } of failures) report("The stop failed", reason);
    process.exit(failures.length > 0 ? 1 : 0);
  });
}
