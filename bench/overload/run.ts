/**
 * Timely answers under open-loop load, for a route that burns 2 ms: `npm run bench -- overload`. The server has the
 * first core and the generator the second.
 */
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { type Runtime, startServer } from "../processes.ts";

/** Each figure is the answers per second that were 200 and came within 250 ms, as a share of `capacity`. */
export interface Curves {
  readonly capacity: number;
  readonly loads: readonly number[];
  readonly shares: Record<string, number[]>;
}

export interface Tally {
  readonly timely: number;
  readonly refused: number;
}

const SECONDS = 2;
const TAIL = 0.5;
const CONTESTANTS = ["Psi with shed", "Psi", "Hono", "Elysia"];

/** `phases` are requests per second, each for `seconds`. A rate of 0 keeps the server busy with eight clients. */
export async function offer(
  runtime: Runtime,
  contestant: string,
  path: string,
  phases: [rate: number, seconds: number][],
): Promise<Tally[]> {
  const { child, port } = await startServer(runtime, "overload/server.ts", null, contestant);
  try {
    const generator = fileURLToPath(new URL("generator.mjs", import.meta.url));
    const args = ["-c", "1", "node", generator, String(port), path, JSON.stringify(phases)];
    return JSON.parse(execFileSync("taskset", args, { encoding: "utf8", timeout: 60_000 }));
  } finally {
    child.kill("SIGKILL");
  }
}

export async function overload(runtime: Runtime, loads: readonly number[]): Promise<Curves> {
  const [, { timely: capacity }] = await offer(runtime, "Psi", "/sync", [[0, 0.5], [0, 1.5]]);
  const warmUp: [number, number] = [capacity / 2, 0.5];
  const shares: Curves["shares"] = {};
  for (const name of CONTESTANTS) {
    shares[name] = [];
    for (const load of loads) {
      // Only the middle counts: before it a queue in the socket is still short, and at the end the queue drains.
      const phase: [number, number] = [capacity * load, SECONDS];
      const tallies = await offer(runtime, name, "/sync", [warmUp, phase, phase, [capacity * load, TAIL]]);
      shares[name].push(tallies[2].timely / capacity);
    }
    const cells = loads.map((load, index) => `${load}x ${(100 * shares[name][index]).toFixed()}%`);
    console.log(
      `${runtime} | overload, ${name} | timely share of ${capacity.toFixed()} a second | ${cells.join(", ")}`,
    );
  }
  const [, , late, , , after] = await offer(runtime, CONTESTANTS[0], "/after/20", [
    warmUp,
    [capacity * 3, SECONDS],
    [capacity * 3, SECONDS],
    [capacity * 3, TAIL],
    [capacity / 2, 1],
    [capacity / 2, 1],
  ]);
  console.log(
    `${runtime} | overload, work after an await | 3x ${(100 * late.timely / capacity).toFixed()}% | a second later, ${
      (200 * after.timely / capacity).toFixed()
    }% of half the capacity`,
  );
  return { capacity, loads, shares };
}
