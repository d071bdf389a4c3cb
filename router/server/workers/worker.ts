/** A worker's side of `workers`: it serves, and does what its primary says. */
import cluster from "node:cluster";
import process from "node:process";
import { optionError } from "../../internal/options.ts";
import { withWorkers } from "../../internal/process_state.ts";
import type { Fetcher } from "../../types.ts";
import { listen } from "../listeners/listen.ts";
import { AppService } from "../requests/app_service.ts";
import type { Settings } from "../options/settings.ts";
import { failAndExit, ignoreSecondSignal, isExiting, stopAndExit, stopOnSignals } from "../stop/signals.ts";
import { runOnStop, type StopReason, stopServing } from "../stop/steps.ts";
import { type Message, nameServer, PORT_VARIABLE, PRIMARY_VARIABLE, SERVER_VARIABLE } from "./messages.ts";
import { startWatchdog } from "./watchdog.ts";

/** How long a worker waits for a `serve` call with its own address, before it falls back on the script's only call. */
const CALL_WAIT = 1000;
const PARENT_CHECK_INTERVAL = 250;

let calls = 0;
let primary: number;
/** How this worker has found its server among the script's calls. */
let match: "by address" | "as the only one" | undefined;
let reason: StopReason = "stop";

export function isWorker(): boolean {
  return cluster.isWorker && process.env[PORT_VARIABLE] !== undefined;
}

export function checkSetUp(): void {
  for (const refusal of withWorkers.refusals) throw optionError("serve", refusal);
}

/** Serves the app if it is the one that this worker was started for. Its `stop` asks the primary to stop the server. */
export async function serveAsWorker(app: Fetcher, given: Settings): Promise<{ port: number; stop(): Promise<void> }> {
  if (++calls === 1) obeyPrimary();
  if (match === "as the only one") {
    throw optionError("serve", "a reload cannot change addresses, so restart the server");
  }
  let server = nameServer(given);
  const own = process.env[SERVER_VARIABLE] ?? server;
  const stop = () => Promise.resolve(tell({ psi: "stop", server }));
  const settings = { ...given, port: Number(process.env[PORT_VARIABLE]), sharesPort: true };
  if (server === own && !match) {
    match = "by address";
    await start(app, settings);
    return { port: settings.port, stop };
  }

  const forget = stopOnSignals(Symbol(), { stop: () => runOnStop(given, given.stopTimeout, []) });
  // The script may pick a free port each time it runs, or its port may have been edited before a reload.
  if (calls === 1) {
    setTimeout(() => {
      if (calls > 1 || isExiting()) return;
      [match, server] = ["as the only one", own];
      start(app, settings).catch((error) => failAndExit("Cannot serve", error));
      forget();
    }, CALL_WAIT);
  }
  return { port: given.port, stop };
}

function obeyPrimary(): void {
  const stopFor = (why: StopReason) => {
    if (!isExiting()) reason = why;
    stopAndExit();
  };
  ignoreSecondSignal();
  // A closed terminal sends SIGHUP to every process, but only the primary should act on it.
  process.on("SIGHUP", () => {});
  process.on("message", (message: Message | null) => {
    if (message?.psi === "stop" || message?.psi === "replace") stopFor(message.psi);
  });
  process.prependListener("disconnect", () => {
    // Otherwise `node:cluster` ends the process at once.
    cluster.worker!.exitedAfterDisconnect = true;
    stopFor("orphaned");
  });
  primary = Number(process.env[PRIMARY_VARIABLE] ?? process.ppid);
  // The primary has died while this worker was loading.
  if (!process.connected || process.ppid !== primary) process.exit(1);
  // Deno emits no "disconnect" for a primary that died with a message unread.
  const check = () => process.ppid === primary || stopFor("orphaned");
  (setInterval(check, PARENT_CHECK_INTERVAL) as { unref?(): void }).unref?.();
}

async function start(app: Fetcher, settings: Settings): Promise<void> {
  let isUsed = false;
  const noting: Fetcher = {
    fetch(request, info) {
      if (!isUsed && !isExiting()) tell({ psi: "used" });
      isUsed = true;
      return app.fetch(request, info);
    },
  };
  const service = new AppService(noting, settings);
  const starting = Promise.resolve().then(checkSetUp).then(() => listen(app, service));
  const forget = stopOnSignals(Symbol(), {
    stop: () => stopServing(starting, service, reason),
    onCrash() {
      reason = "replace";
      tell({ psi: "crashed" });
    },
  });
  try {
    await starting;
  } catch (error) {
    forget();
    tell({ psi: "failed", reason: (error as Error).message });
    throw error;
  }
  startWatchdog(settings, primary);
  if (!isExiting()) tell({ psi: "listening" });
}

function tell(message: Message): void {
  // The callback swallows the error that comes if the primary has just died.
  if (process.connected) process.send!(message, () => {});
}
