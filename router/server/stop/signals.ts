/** Stops all of a process's servers on a signal, or on an error that nothing handles, and then ends the process. */
import process from "node:process";
import { bun, deno, isDenoBefore, isGranted } from "../../internal/host.ts";
import { stderr } from "../../internal/stdio/output.ts";
import { flushOutput } from "../../internal/stdio/queueing.ts";
import { report } from "../../internal/stdio/report.ts";
import { afterDelay, sleep } from "../../internal/timers.ts";
import { commandLine, runtimeFlags } from "../options/command_line.ts";

/** One Ctrl-C can arrive twice within this time: from the terminal, and forwarded by npm or a watcher. */
const DUPLICATE_SIGNAL_TIME = 250;
/** Deno's watcher restarts the script within this time of sending its own SIGTERM. */
const RESTART_TIME = 1000;
const PARENT_CHECK_INTERVAL = 250;

export interface Stoppable {
  stop(): Promise<void>;
  /** Called just before a second signal ends the process. */
  force?(): void;
  /** Called just before an unhandled error stops the server. */
  onCrash?(): void;
}

interface Registry {
  /** By URL, once they listen. */
  readonly servers: Map<string | symbol, Stoppable>;
  /** One for each signal, because Deno 2.5 does not tell a listener which signal came. */
  readonly listeners: readonly (readonly [event: string, listener: (error: unknown) => void])[];
  /** When the stop began. */
  firstTime?: number;
  ignoresSecond?: boolean;
  hasCrashed?: boolean;
}

/** `bun --hot` runs every module again in the same process, and keeps only globals. */
const registry: Registry = (globalThis as { [key: symbol]: Registry })[Symbol.for("psi.servers")] ??= {
  servers: new Map(),
  listeners: [["SIGINT", () => onSignal("SIGINT")], ["SIGTERM", () => onSignal("SIGTERM")], ...crashListeners()],
};

/** Listeners that act only where the process would have crashed. An app's or Sentry's listener still sees no other. */
function crashListeners(): Registry["listeners"] {
  if (bun && process.execArgv.some((flag) => flag === "--hot" || flag === "--watch")) return [];
  // Deno 2.5 has no `uncaughtExceptionMonitor`, so there Psi's listener is registered beside the app's.
  if (isDenoBefore(9)) {
    return [["uncaughtException", (error) => process.listenerCount("uncaughtException") > 1 || onCrash(error)]];
  }
  const onException = () => process.listenerCount("uncaughtException") || process.once("uncaughtException", onCrash);
  // Only Bun needs this: the other runtimes turn an unhandled rejection into an exception.
  const onRejection = (error: unknown) => process.listenerCount("unhandledRejection") > 1 || onCrash(error);
  return [["uncaughtExceptionMonitor", onException], ...bun ? [["unhandledRejection", onRejection] as const] : []];
}

/** A worker gets a terminal's signals as well as its primary's message, so only the primary acts on a second signal. */
export function ignoreSecondSignal(): void {
  registry.ignoresSecond = true;
}

export function isExiting(): boolean {
  return registry.firstTime !== undefined;
}

/** Registers a server to stop on signals, replacing any earlier one at its URL. Returns a function that removes it. */
export function stopOnSignals(url: string | symbol, server: Stoppable): () => void {
  const { servers, listeners } = registry;
  if (servers.size === 0) {
    listeners.forEach(([event, listener]) => process.on(event, listener));
    stopWithShell();
  }
  servers.set(url, server);
  return () => {
    if (servers.get(url) !== server || isExiting()) return;
    servers.delete(url);
    if (servers.size === 0) listeners.forEach(([event, listener]) => process.off(event, listener));
  };
}

/** Stops when npm's shell exits. npm forwards a signal to that shell, and Debian's exits without passing it on. */
function stopWithShell(): void {
  const script = isGranted("env") ? process.env.npm_lifecycle_script : undefined;
  // With `&`, the server is meant to outlive the shell.
  if (!script || /(?<![&>])&(?![&>])/.test(script)) return;
  const shell = process.ppid;
  const [, flag, command] = commandLine(shell);
  if (flag !== "-c" || !command?.startsWith(script)) return;
  const check = (): void => {
    if (registry.servers.size === 0) return;
    if (process.ppid === shell) afterDelay(PARENT_CHECK_INTERVAL, check);
    else stopAndExit();
  };
  afterDelay(PARENT_CHECK_INTERVAL, check);
}

function onSignal(signal: string): void {
  const { firstTime, servers } = registry;
  if (firstTime === undefined) return stopAndExit(signal);
  if (registry.ignoresSecond || performance.now() - firstTime < DUPLICATE_SIGNAL_TIME) return;
  stderr.print(`A second ${signal} ended the process before its stop was over`);
  for (const server of servers.values()) server.force?.();
  process.exit(1);
}

function onCrash(error: unknown): void {
  failAndExit("An error was not handled, so the server is stopping", error);
}

/** Logs the error, stops cleanly, and exits with 1. */
export function failAndExit(what: string, error: unknown): void {
  report(what, error);
  registry.hasCrashed = true;
  if (!isExiting()) { for (const server of registry.servers.values()) server.onCrash?.(); }
  stopAndExit();
}

export function stopAndExit(signal?: string): void {
  if (isExiting()) return;
  const start = registry.firstTime = performance.now();
  // Nothing else may be left to keep the process alive while `onStop` waits.
  setInterval(() => {}, 60_000);
  Promise.allSettled(Array.from(registry.servers.values(), (server) => server.stop())).then(async (results) => {
    const failures = results.filter((result) => result.status === "rejected");
    for (const { reason } of failures) report("The stop failed", reason);
    await flushOutput();
    if (signal === "SIGTERM" && deno && runtimeFlags().some((flag) => /^--watch(?:=|$)/.test(flag))) {
      // Under Deno's watcher, `exit` ends only the script. Wait in case this is a restart, then really kill the
      // process.
      await sleep(start + RESTART_TIME - performance.now());
      process.removeAllListeners(signal).kill(process.pid, signal);
    }
    process.exit(failures.length > 0 || registry.hasCrashed ? 1 : 0);
  });
}
