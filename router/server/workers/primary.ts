/** The primary's side of `workers`: it checks the set-up and reserves the address, but serves nothing itself. */
import cluster from "node:cluster";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { availableParallelism } from "node:os";
import process from "node:process";
import { bun, deno, type DenoHost, isDenoBefore, isGranted } from "../../internal/host.ts";
import { optionError } from "../../internal/options.ts";
import { withWorkers } from "../../internal/process_state.ts";
import { warn } from "../../internal/stdio/report.ts";
import { listen, listenError, urlOf } from "../listeners/listen.ts";
import type { Settings } from "../options/settings.ts";
import { AppService } from "../requests/app_service.ts";
import { ServerWork } from "../requests/server_work.ts";
import { failAndExit, type Stoppable } from "../stop/signals.ts";
import { longestStop, runOnStop } from "../stop/steps.ts";
import { waitForWork } from "../stop/wait_for_work.ts";
import { closeLostHandoff } from "./handoff.ts";
import { launcher } from "./launch.ts";
import { nameServer, PORT_VARIABLE, PRIMARY_VARIABLE, SERVER_VARIABLE } from "./messages.ts";
import { Pool } from "./pool.ts";
import { checkSetUp } from "./worker.ts";

/** On Node the primary accepts, and hands connections on. Elsewhere each worker listens, and the kernel balances. */
const usesReusePort = deno !== undefined || bun !== undefined;

/** How to stop each of the script's servers, since any worker may ask for that. */
const stops = new Map<string, () => void>();

/** `onStopAsked` is called when a worker's code stops the server. */
export function startPrimary(settings: Settings, onStopAsked: () => void): Stoppable & { listening: Promise<number> } {
  const size = countOf(settings);
  checkSetUp();
  for (const warning of withWorkers.warnings) warn(warning);
  withWorkers.warnings.clear();
  const [server, launch, state] = [nameServer(settings), launcher(), new ServerWork()];
  let { port } = settings;
  let unlock: (() => void) | undefined;
  let phase: "claiming" | "started" | "stopped" = "claiming";
  const pool: Pool = new Pool({
    size,
    killTimeout: longestStop(settings),
    fork() {
      const worker = launch({
        [PORT_VARIABLE]: String(port),
        [SERVER_VARIABLE]: server,
        [PRIMARY_VARIABLE]: String(process.pid),
      });
      if (usesReusePort) return worker;
      return closeLostHandoff(worker, () => pool.serving.some(({ pid }) => pid !== worker.process.pid));
    },
    onStopAsked: (asked = server) => stops.get(asked)?.(),
    onLost: (error) => failAndExit("No worker is left", error),
  });
  const reload = () => {
    if (phase !== "started") return;
    warnOfLostConnections();
    pool.reload();
  };
  const release = () => {
    process.off("SIGHUP", reload);
    stops.delete(server);
  };

  async function start(): Promise<number> {
    // Lock first: `freePort` listens briefly, which would disturb the workers of another copy of the app.
    if (port !== 0) unlock = await lock(settings, port);
    port = await freePort(settings);
    unlock ??= await lock(settings, port);
    if (phase === "stopped") return port;
    phase = "started";
    await pool.start();
    return port;
  }

  process.on("SIGHUP", reload);
  stops.set(server, onStopAsked);
  return {
    listening: start().catch((error) => {
      unlock?.();
      if (phase === "stopped") return port;
      release();
      throw error;
    }),
    force: () => pool.kill(),
    async stop() {
      phase = "stopped";
      unlock?.();
      const [failures, open] = await Promise.all([pool.stop(), waitForWork(state, { timeout: settings.stopTimeout })]);
      await runOnStop(settings, settings.stopTimeout, open).finally(release);
      if (failures.length > 0) throw new Error(`Cannot stop ${urlOf(settings, port)} cleanly: ${failures.join(", ")}`);
    },
  };
}

function countOf({ workers, path }: Settings): number {
  const fail = (reason: string) => optionError("serve", reason);
  if (cluster.isWorker) throw fail("this process is a worker of another program's cluster, so leave out workers");
  if (deno) checkDeno(deno, fail);
  if (process.execArgv.includes("--hot")) {
    throw fail("--hot cannot replace the code of workers, so leave out one of them");
  }
  if (usesReusePort && path !== undefined) throw fail("workers on Deno and Bun need a port, not a Unix socket");
  if (!usesReusePort || process.platform === "linux") return workers === "auto" ? availableParallelism() : workers;
  if (workers === "auto") return 1;
  throw fail('Deno and Bun balance between workers only on Linux, so give workers: "auto"');
}

function checkDeno(
  { version, listenDatagram }: DenoHost & { listenDatagram?: unknown },
  fail: (reason: string) => Error,
): void {
  if (isDenoBefore(9)) throw fail(`workers need Deno 2.9 or later, not ${version.deno}`);
  const lacks = (name: string) => !isGranted(name);
  const flags = [
    ...["env", "run"].filter(lacks).map((name) => `--allow-${name}`),
    ...listenDatagram ? [] : ["--unstable-net"],
  ];
  if (flags.length > 0) throw fail(`for workers, run Deno with ${flags.join(" ")}`);
  if (["net", "read", "write", "sys", "ffi"].some(lacks)) {
    warn("Deno gives workers every permission, whatever this process has.");
  }
}

/**
 * Any process may join a shared port, and nothing listens on it while workers start. So the primary locks the address
 * by holding an abstract Unix socket named after it. Linux frees such a name when its process ends.
 */
async function lock(settings: Settings, port: number): Promise<() => void> {
  if (!usesReusePort || process.platform !== "linux") return () => {};
  const path = `\0psi ${settings.hostname.replace(/^localhost$/, "127.0.0.1")} ${port}`;
  const holder = createServer((socket) => socket.destroy());
  await new Promise<void>((resolve, reject) => {
    holder.on("error", (error) => reject(listenError(error, settings))).listen({ path }, resolve);
  });
  holder.unref();
  return () => void (holder.listening && holder.close());
}

/** Listens once, alone. Otherwise workers could join another program's shared port, or each pick its own for port 0. */
async function freePort(settings: Settings): Promise<number> {
  const placeholder = { fetch: () => new Response(null, { status: 503 }) };
  const listener = await listen(placeholder, new AppService(placeholder, settings));
  await listener.cut();
  return listener.port;
}

/** Linux resets the connections that wait in the queue of a listener that closes, unless it is told to move them. */
function warnOfLostConnections(): void {
  if (!usesReusePort) return;
  try {
    if (readFileSync("/proc/sys/net/ipv4/tcp_migrate_req", "utf8").trim() === "1") return;
  } catch {
    // An older kernel has no such setting, and Deno reads this one only with every permission.
  }
  warn("A reload may reset some new connections, unless `sysctl net.ipv4.tcp_migrate_req=1` has been set.");
}
