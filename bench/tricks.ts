/** What each trick saves: the build races a copy of itself in which the trick's function returns at once. */
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { type Runtime, startServer } from "./processes.ts";
import { raceServers, type Traffic } from "./socket.ts";
import { apiProbes, pageProbes } from "./visitors.ts";
import { ORDINARY, type Workload } from "./workloads.ts";

/** For each trick: its function, and what that returns without it. */
const TRICKS: Record<string, [string, string]> = {
  "Deno's request record": ["fastHeader", "plain"],
  "Deno's response record": ["withResponseShortcuts", "plain"],
  "Bun's prepared init": ["prepareInit", "undefined"],
  "the plain query": ["queryOf", "undefined"],
  "the joined error document": ["documentOf", 'toSafeJson({ type: "about:blank", title, status, detail, code })'],
  "template runs": ["withRuns", "parts"],
  "the synchronous HMAC": ["hmacAcceptor", "() => undefined"],
  "the memo of credentials": ["entryFor", "{ keep: (contents) => contents }"],
};

const QUERY = "a param, a query and a header";
const ROWS: [[work: string, Workload, Traffic, app?: string], tricks: RegExp][] = [
  [["a logged-in page", "site", { probes: (port) => pageProbes(port, 200, 1000) }], /record|runs|memo/],
  [["an API call", "api", { probes: (port) => apiProbes(port, 200, 1000) }], /record|HMAC|memo/],
  [[QUERY, "ordinary", { probes: ORDINARY.ordinary[QUERY] }], /query/],
  [["plain text", "ordinary", { probes: ORDINARY.ordinary["plain text"] }], /init/],
  [["a 404", "ordinary", { probes: ORDINARY.ordinary["a 404 for a browser"] }], /error/],
];

const COPIES = resolve(".cache/tricks");

/** Copies the build and the benchmark's apps, and gives the path of the copy's server. */
function serverWithout(trick: string): string {
  const [name, result] = TRICKS[trick];
  const copy = join(COPIES, name);
  const filter = (path: string) => !["node_modules", "modules"].includes(basename(path));
  for (const folder of ["dist", "bench", "test/support"]) {
    cpSync(folder, join(copy, folder), { recursive: true, filter });
  }
  symlinkSync(resolve("bench/node_modules"), join(copy, "bench/node_modules"));

  const head = new RegExp(`^ *(?:function )?${name}\\(.*\\{$`, "m");
  const file = readdirSync(join(copy, "dist"), { recursive: true, encoding: "utf8" })
    .map((path) => join(copy, "dist", path))
    .find((path) => path.endsWith(".js") && head.test(readFileSync(path, "utf8")));
  if (!file) throw new Error(`The build has no function ${name}`);
  writeFileSync(file, readFileSync(file, "utf8").replace(head, `$& return ${result};`));
  return join(copy, "bench/server.ts");
}

export async function printTricks(runtime: Runtime, rounds: number, wanted: (work: string) => boolean): Promise<void> {
  const applies = (trick: string) => !trick.startsWith(runtime === "Deno" ? "Bun" : "Deno");
  for (const [[work, workload, traffic, app = "Psi"], names] of ROWS) {
    const tricks = Object.keys(TRICKS).filter((trick) => names.test(trick) && applies(trick));
    if (tricks.length === 0 || !wanted(work)) continue;
    const start = (name: string) =>
      startServer(runtime, name === "Psi" ? "server.ts" : serverWithout(name), { workload }, app);
    await raceServers(["Psi", ...tricks], start, async (race) => {
      const { Psi, ...without } = await race(traffic, rounds);
      for (const [trick, rate] of Object.entries(without)) {
        console.log(
          `${runtime} | ${work} | ${trick} | saves ${(100 - 100 * rate / Psi).toFixed()}% of the processor time`,
        );
      }
    }).finally(() => rmSync(COPIES, { recursive: true, force: true }));
  }
}
