/** Runs the benchmarks' scripts on Deno and Bun. */
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

export type Runtime = "Deno" | "Bun";

export interface Server {
  readonly child: ChildProcess;
  readonly port: number;
}

const env = { ...process.env, NODE_ENV: "production", NO_COLOR: "1" };

function commandFor(runtime: Runtime, script: string, args: readonly string[]): string[] {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return [...runtime === "Deno" ? ["deno", "run", "--allow-all", "--unstable-net"] : ["bun"], path, ...args];
}

/** Runs a script to its end, and gives what it printed, as JSON. */
export function evaluate<T>(runtime: Runtime, script: string, input: unknown, ...args: string[]): T {
  const [program, ...rest] = commandFor(runtime, script, args);
  return JSON.parse(execFileSync(program, rest, { env, input: JSON.stringify(input), encoding: "utf8" }));
}

/** Runs a script that prints its own results. */
export function show(runtime: Runtime, script: string): void {
  const [program, ...rest] = commandFor(runtime, script, []);
  execFileSync(program, rest, { env, stdio: "inherit" });
}

/** Starts a script that is talked to through its standard input and output. */
export function startHelper(runtime: Runtime, script: string, ...args: string[]) {
  const [program, ...rest] = commandFor(runtime, script, args);
  return spawn(program, rest, { env, stdio: ["pipe", "pipe", "inherit"] });
}

/** Starts a server on the first core, and waits for it to print its port. */
export function startServer(runtime: Runtime, script: string, input: unknown, ...args: string[]): Promise<Server> {
  return startOnCores("0", runtime, script, input, args);
}

export async function startOnCores(
  cores: string,
  runtime: Runtime,
  script: string,
  input: unknown,
  args: readonly string[],
): Promise<Server> {
  const child = spawn("taskset", ["-c", cores, ...commandFor(runtime, script, args)], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  child.stdin.end(JSON.stringify(input));
  const [printed] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  if (child.exitCode !== null) {
    throw new Error(`${script} ended on ${runtime} before it listened`);
  }
  return { child, port: Number(String(printed)) };
}

/** A process's resident memory, in megabytes. */
export function residentMemory({ pid }: ChildProcess): number {
  return Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "utf8" })) / 1024;
}

/**
 * Gives a function that tells how many seconds the process's threads have run since now. Unlike the clock, this leaves
 * out waiting for a core or for wrk. Threads are compared one by one, because Bun ends its idle ones.
 */
export function startProcessorClock({ pid }: ChildProcess): () => number {
  const before = threadTimes(pid!);
  return () => [...threadTimes(pid!)].reduce((sum, [id, time]) => sum + time - (before.get(id) ?? 0), 0) / 1e9;
}

function threadTimes(pid: number): Map<string, number> {
  const times = new Map<string, number>();
  for (const id of readdirSync(`/proc/${pid}/task`)) {
    try {
      times.set(id, parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, "utf8")));
    } catch (error) {
      if (!["ENOENT", "ESRCH"].includes((error as { code: string }).code)) throw error;
    }
  }
  return times;
}
