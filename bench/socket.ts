/** Loads each contestant's server with wrk, on loopback: the server on the first core, wrk on the second. */
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Spelling } from "./apps/contract.ts";
import { interleave } from "./measure.ts";
import {
  residentMemory,
  type Runtime,
  type Server,
  startOnCores,
  startProcessorClock,
  startServer,
} from "./processes.ts";
import { check, type Probe, type Workload } from "./workloads.ts";

type Figures = Record<string, number>;

/** What to send: the same to all, or what a function gives for each server. `once` asks it anew for every sample. */
export interface Traffic {
  readonly probes: readonly Probe[] | ((port: number) => Probe[] | Promise<Probe[]>);
  readonly once?: boolean;
}

/** Loads the servers, and gives the requests that each answers in a second of its own processor time. */
type Race = (traffic: Traffic, rounds: number) => Promise<Figures>;

/** Runs wrk with these arguments, expecting this status, and gives a rate. */
type Load = (server: Server, args: readonly string[], status: number, seconds: number) => Promise<number>;

/** Samples are short and many, as a shared machine's speed drifts. */
const SAMPLE_SECONDS = 0.3;
const WARM_UP_SECONDS = 2;
const CHECKED_PROBES = 50;

/** Reads requests that NULs keep apart. With a second argument it stops before it would send one again. */
const SCRIPT = `local requests, at, once = {}, 0, false
function init(args)
  for request in io.open(args[1], "rb"):read("*a"):gmatch("[^%z]+") do requests[#requests + 1] = request end
  once = args[2] ~= nil
end
function request()
  if once and at == #requests - 100 then wrk.thread:stop() end
  at = at % #requests + 1
  return requests[at]
end`;

/** Starts a server for each contestant, lets `run` race them, and gives the resident megabytes of each after its last turn. */
export function overSocket(
  runtime: Runtime,
  contestants: readonly string[],
  workload: Workload,
  run: (race: Race) => Promise<void>,
  spelling: Spelling = {},
): Promise<Figures> {
  return raceServers(contestants, (name) => startServer(runtime, "server.ts", { workload, spelling }, name), run);
}

/** Races the page with each number of workers. They and wrk share both cores, and the rate is by the clock. */
export function withWorkers(runtime: Runtime, counts: string[], run: (race: Race) => Promise<void>): Promise<Figures> {
  return raceServers(
    counts,
    (count) => startOnCores("0,1", runtime, "workers/server.ts", null, [count]),
    run,
    perSecond,
  );
}

export async function raceServers(
  contestants: readonly string[],
  start: (name: string) => Promise<Server>,
  run: (race: Race) => Promise<void>,
  load: Load = perProcessorSecond,
): Promise<Figures> {
  const folder = mkdtempSync(join(tmpdir(), "psi-bench-"));
  writeFileSync(join(folder, "requests.lua"), SCRIPT);
  const servers = new Map<string, Server>();
  const memory: Figures = {};
  try {
    for (const name of contestants) servers.set(name, await start(name));
    await run(async (traffic, rounds) => {
      const samplers: Record<string, () => Promise<number>> = {};
      for (const [name, server] of servers) {
        const sample = await samplerOf(name, server, traffic, load, folder);
        // Bun frees memory while it is idle, so a later reading would count against whoever ran last.
        samplers[name] = () => sample().finally(() => memory[name] = residentMemory(server.child));
      }
      return interleave(samplers, { rounds, warmUp: 1 });
    });
    return memory;
  } finally {
    for (const { child } of servers.values()) child.kill();
    rmSync(folder, { recursive: true });
  }
}

/** Checks the server's answers and warms it up. */
async function samplerOf(name: string, server: Server, { probes, once }: Traffic, load: Load, folder: string) {
  const file = join(folder, `${server.port}`);
  async function prepare(): Promise<readonly Probe[]> {
    const made = typeof probes === "function" ? await probes(server.port) : probes;
    writeFileSync(file, made.map((probe) => onTheWire(probe, server.port)).join("\0"));
    return made;
  }
  const first = await prepare();
  const step = Math.ceil(first.length / CHECKED_PROBES);
  for (const probe of first.filter((_, at) => at % step === 0)) {
    // Node 20 cannot undo zstd.
    const headers = { ...probe.init.headers, "accept-encoding": "gzip" };
    await check(name, probe, await fetch(`http://127.0.0.1:${server.port}${probe.path}`, { ...probe.init, headers }));
  }
  const args = ["-s", join(folder, "requests.lua"), `http://127.0.0.1:${server.port}`, "--", file];
  await load(server, args, first[0].status, WARM_UP_SECONDS);
  return async () => {
    if (once) await prepare();
    return load(server, once ? [...args, "once"] : args, first[0].status, SAMPLE_SECONDS);
  };
}

const perProcessorSecond: Load = async ({ child }, ...task) => {
  const elapsed = startProcessorClock(child);
  const report = await runWrk("1", ...task);
  return Number(/(\d+) requests in/.exec(report)![1]) / elapsed();
};

const perSecond: Load = async (_server, ...task) =>
  Number(/Requests\/sec: *(\S+)/.exec(await runWrk("0,1", ...task))![1]);

async function runWrk(cores: string, args: readonly string[], status: number, seconds: number): Promise<string> {
  // wrk cannot be asked for under a second, but can be stopped.
  const wrk = ["timeout", "--preserve-status", "-sINT", `${seconds}`, "wrk", "-t1", "-c64", "-d60s", ...args];
  const { stdout: report } = await promisify(execFile)("taskset", ["-c", cores, ...wrk]);
  if (/Socket errors/.test(report) || (status < 400 && /Non-2xx/.test(report))) {
    throw new Error(`wrk saw failures:\n${report}`);
  }
  return report;
}

function onTheWire({ path, init: { method = "GET", headers, body = "" } }: Probe, port: number): string {
  const fields = Object.entries({ host: `127.0.0.1:${port}`, ...headers }).map(([name, value]) =>
    `${name}: ${value}\r\n`
  );
  return `${method} ${path} HTTP/1.1\r\n${fields.join("")}\r\n${body}`;
}
