/** Decisions per second on one SQLite file, from one process and from two, beside rate-limiter-flexible. */
import { once } from "node:events";
import { statSync } from "node:fs";
import { folder } from "../../test/support/folder.ts";
import { interleave, printResult } from "../measure.ts";
import { type Runtime, startHelper } from "../processes.ts";

const CONTESTANTS = ["Psi", "rate-limiter-flexible", "Psi on node:sqlite"];
const ROWS = [[1, 1], [1, 64], [2, 64]];

export async function sqliteDecisions(runtime: Runtime): Promise<void> {
  using dir = folder();
  const helpers = new Map<string, ReturnType<typeof startHelper>[]>(CONTESTANTS.map((name) => [name, []]));
  try {
    for (const [name, own] of helpers) {
      while (own.length < 2) {
        own.push(startHelper(runtime, "sqlite/decider.ts", name, dir.path(name)));
        await once(own.at(-1)!.stdout, "data");
      }
    }
    for (const [processes, inFlight] of ROWS) {
      const sample = async (name: string) => {
        const rates = helpers.get(name)!.slice(0, processes).map(async ({ stdin, stdout }) => {
          stdin.write(`${inFlight}\n`);
          return Number(String((await once(stdout, "data", { signal: AbortSignal.timeout(30_000) }))[0]));
        });
        return (await Promise.all(rates)).reduce((sum, rate) => sum + rate);
      };
      const samplers = Object.fromEntries(CONTESTANTS.map((name) => [name, () => sample(name)]));
      const { "Psi on node:sqlite": builtIn, ...figures } = await interleave(samplers, { rounds: 9, warmUp: 3 });
      const work = `SQLite, ${processes} x ${inFlight} in flight`;
      printResult({ work, unit: "decisions/s", better: "higher", figures }, runtime);
      console.log(`${runtime} | the same on node:sqlite | ${builtIn.toFixed()}`);
    }
    const logs = CONTESTANTS.map((name) => `${name} ${(statSync(`${dir.path(name)}-wal`).size / 2 ** 20).toFixed()}`);
    console.log(`${runtime} | the write-ahead log afterwards | MB | ${logs.join(", ")}`);
  } finally {
    for (const child of [...helpers.values()].flat()) child.kill();
  }
}
