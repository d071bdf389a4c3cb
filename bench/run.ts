/** `npm run bench -- [suite…] [--runtime Deno|Bun] [--only REGEX] [--rounds N] [--chart FILE] [--against REV]` */
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { githubRoutes } from "../test/support/github_routes.ts";
import { prepareRace, printChange } from "./against/commit.ts";
import type { Spelling } from "./apps/contract.ts";
import { drawChart, drawCurves } from "./chart.ts";
import type { Entry } from "./in_process/requests.ts";
import { interleave, printResult, type Result } from "./measure.ts";
import { type Curves, overload } from "./overload/run.ts";
import { evaluate, type Runtime, show } from "./processes.ts";
import { literalRoutes, restRoutes, toSamples } from "./route_lists.ts";
import { printSizes } from "./size.ts";
import { overSocket, type Traffic, withWorkers } from "./socket.ts";
import { sqliteDecisions } from "./sqlite/run.ts";
import { printTopics } from "./topics/run.ts";
import { printTricks } from "./tricks.ts";
import { apiProbes, pageProbes, type PageTraffic } from "./visitors.ts";
import { CONTESTANTS, ORDINARY, probesOf, type Workload } from "./workloads.ts";

const text = { type: "string" } as const;
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { runtime: text, only: text, rounds: text, chart: text, against: text },
});

const github = githubRoutes();
const lists = { "GitHub REST": github, "a small API": restRoutes(5), "literal pages": literalRoutes(150) };
const results: (Result & { runtime: Runtime })[] = [];

const curves: Record<string, Curves> = {};

const rounds = Number(flags.rounds ?? 21);
const wanted = (work: string) => new RegExp(flags.only ?? "").test(work);
const rivals = flags.against ? prepareRace(flags.against) : undefined;
const among = (peers: string[]) => rivals ?? peers;
const titleOf = (name: string, routes: readonly string[]) => `${name}, ${toSamples(routes).length} routes`;

function record(runtime: Runtime, result: Result): void {
  results.push({ ...result, runtime });
  (rivals ? printChange : printResult)(result, runtime);
}

function timeInProcess(runtime: Runtime, work: string, entries: Entry[]): Result {
  return {
    work,
    unit: "ns per request",
    better: "lower",
    figures: evaluate(runtime, "in_process/requests.ts", entries),
  };
}

function hasWrk(): boolean {
  const found = spawnSync("taskset", ["-c", "1", "wrk"]).stdout?.includes("Usage") === true;
  if (!found) console.log("Skipping a suite: it needs Linux, two cores and wrk (apt-get install wrk)");
  return found;
}

const PER_SECOND = "requests per processor second";
const WITH_CEILING = among(["Psi", "Hono", "Elysia", "by hand"]);

function recordWithCeiling(
  runtime: Runtime,
  work: string,
  { "by hand": ceiling, ...figures }: Result["figures"],
): void {
  record(runtime, { work, unit: PER_SECOND, better: "higher", figures });
  if (rivals) return;
  console.log(
    `${runtime} | the same by hand | ${ceiling.toFixed()} | Psi has ${(100 * figures.Psi / ceiling).toFixed()}%`,
  );
}

const SUITES: Record<string, (runtime: Runtime) => void | Promise<void>> = {
  async stacks(runtime) {
    if (!hasWrk()) return;
    const page = (
      how: PageTraffic,
    ): [Traffic, Spelling] => [{ probes: (port) => pageProbes(port, 200, 1000, how) }, how];
    const urls = { markup: "whole URLs" } as const;
    const rows: [string, Workload, Traffic, Spelling?][] = [
      ["a logged-in page", "site", ...page({})],
      ["the page with whole URLs", "site", ...page(urls)],
      ["the page made of partials", "site", ...page({ markup: "partials" })],
      ["the page with the html tag", "site", ...page({ markup: "html tag" })],
      ["the page with no proxy", "site", ...page({ ...urls, direct: true })],
      ["the page, compressed", "site", ...page({ ...urls, compressed: true })],
      ["the page, stored and compressed", "stored site", ...page({ ...urls, compressed: true })],
      ["the page for new visitors", "site", { probes: (port) => pageProbes(port, 2000, 2000, urls), once: true }, urls],
      ["an API call", "api", { probes: (port) => apiProbes(port, 200, 1000) }],
      ["an API call with new tokens", "api", { probes: (port) => apiProbes(port, 2000, 2000), once: true }],
    ];
    for (const [work, app, traffic, spelling] of rows.filter(([work]) => wanted(work))) {
      await overSocket(runtime, WITH_CEILING, app, async (race) => {
        recordWithCeiling(runtime, work, await race(traffic, rounds));
      }, spelling);
    }
  },

  async ordinary(runtime) {
    if (!hasWrk()) return;
    const apps: ["ordinary" | "guarded", string, Spelling, RegExp?][] = [
      ["ordinary", "", {}],
      ["ordinary", ", plain", { plain: true }],
      ["ordinary", ", plain and async", { plain: true, async: true }, /^JSON for/],
      ["guarded", "", {}],
      ["guarded", ", plain and third-party", { plain: true, thirdParty: true }],
    ];
    for (const [app, suffix, spelling, only] of apps) {
      const rows = Object.entries(ORDINARY[app]).filter(([work]) =>
        only?.test(work) !== false && wanted(work + suffix)
      );
      if (rows.length === 0) continue;
      await overSocket(runtime, WITH_CEILING, app, async (race) => {
        for (const [work, probes] of rows) recordWithCeiling(runtime, work + suffix, await race({ probes }, rounds));
      }, spelling);
    }
  },

  process(runtime) {
    type Row = [work: string, Entry["workload"], Spelling?];
    const inBothWays = (work: string, workload: Entry["workload"]): Row[] => [
      [work, workload],
      [`${work}, plain`, workload, { plain: true }],
    ];
    const rows: Row[] = [
      ...Object.entries(lists).flatMap(([name, routes]) => inBothWays(titleOf(name, routes), routes)),
      ...inBothWays("five middleware", "middleware"),
      ["five middleware, plain and third-party", "middleware", { plain: true, thirdParty: true }],
      ["a returned 404", "missing"],
      ["a validated JSON POST", "validated"],
    ];
    for (const [work, workload, spelling] of rows.filter(([work]) => wanted(work))) {
      const entries = among(CONTESTANTS).map((name) => ({ name, contestant: name, workload, spelling }));
      record(runtime, timeInProcess(runtime, work, entries));
    }
  },

  scaling(runtime) {
    const versions = (count: number) =>
      Array.from({ length: count }, (_, version) => github.map((route) => route.replace(" /", ` /v${version}/`)))
        .flat();
    const [few, many] = [versions(1), versions(10)];
    const { figures } = timeInProcess(runtime, "", [
      { name: "few", contestant: "Psi", workload: few },
      { name: "the same requests", contestant: "Psi", workload: many, asked: toSamples(few).length },
      { name: "requests for all", contestant: "Psi", workload: many },
    ]);
    for (const name of ["the same requests", "requests for all"]) {
      const times = `${figures.few.toFixed()} to ${figures[name].toFixed()} | ${
        (figures[name] / figures.few).toFixed(2)
      }x`;
      console.log(`${runtime} | ten times the routes, ${name} | ns per request | ${times} the time`);
    }
  },

  async startup(runtime) {
    const samples = toSamples(github);
    const starts = among(CONTESTANTS).map((
      name,
    ) => [name, () => evaluate(runtime, "in_process/start_up.ts", samples, name)]);
    const figures = await interleave(Object.fromEntries(starts));
    record(runtime, { work: "import to first answer", unit: "ms", better: "lower", figures });
  },

  async socket(runtime) {
    if (!hasWrk()) return;
    const workloads: [string, Entry["workload"]][] = [
      ["GitHub REST", github],
      ["middleware stack", "stack"],
      ["a validated JSON POST", "validated"],
      ["template page", "page"],
    ];
    for (const [name, workload] of workloads.filter(([name]) => wanted(name))) {
      const memory = await overSocket(runtime, among(CONTESTANTS), workload, async (race) => {
        const figures = await race({ probes: probesOf(workload) }, rounds);
        record(runtime, { work: `socket: ${name}`, unit: PER_SECOND, better: "higher", figures });
      });
      if (workload === github) {
        record(runtime, { work: "memory under load", unit: "resident MB", better: "lower", figures: memory });
      }
    }
  },

  async serve(runtime) {
    if (!hasWrk()) return;
    await overSocket(runtime, ["Psi", "Psi serve"], "ordinary", async (race) => {
      for (const work of ["JSON for a browser", "JSON echoed"]) {
        const figures = await race({ probes: ORDINARY.ordinary[work] }, rounds);
        console.log(
          `${runtime} | ${work}, by serve | ${(100 * figures["Psi serve"] / figures.Psi).toFixed()}% of app.fetch`,
        );
      }
    });
    await overSocket(runtime, ["Psi", "Psi public"], "site", async (race) => {
      const figures = await race({ probes: (port) => pageProbes(port, 200, 1000) }, rounds);
      console.log(
        `${runtime} | the page without shortcuts | ${(100 * figures["Psi public"] / figures.Psi).toFixed()}% of with`,
      );
    });
    await withWorkers(runtime, ["1", "2"], async (race) => {
      const { 1: one, 2: two } = await race({ probes: (port) => pageProbes(port, 200, 1000) }, rounds);
      const rates = `${one.toFixed()} to ${two.toFixed()} | ${(two / one).toFixed(2)}x`;
      console.log(`${runtime} | the page, from one process to two workers | requests per second | ${rates}`);
    });
  },

  async sqlite(runtime) {
    if (wanted("decisions")) await sqliteDecisions(runtime);
    if (!wanted("page") || !hasWrk()) return;
    await overSocket(runtime, ["Psi memory", "Psi sqlite"], "site", async (race) => {
      const { "Psi memory": memory, "Psi sqlite": sqlite } = await race({
        probes: (port) => pageProbes(port, 200, 1000),
      }, rounds);
      const rates = `memory ${memory.toFixed()}, SQLite ${sqlite.toFixed()} | ${(100 * sqlite / memory).toFixed()}%`;
      console.log(`${runtime} | the page, with sessions in a store | ${PER_SECOND} | ${rates}`);
    });
  },

  async overload(runtime) {
    curves[runtime] = await overload(runtime, [0.5, 1.5, 3, 10]);
    if (!hasWrk()) return;
    await overSocket(runtime, ["Psi", "Psi shed"], "ordinary", async (race) => {
      const figures = await race({ probes: ORDINARY.ordinary["JSON for a browser"] }, rounds);
      console.log(`${runtime} | JSON behind shed | ${(100 * figures["Psi shed"] / figures.Psi).toFixed()}% of without`);
    });
  },

  topics: (runtime) => printTopics(runtime, rounds, wanted),
  tricks: (runtime) => hasWrk() ? printTricks(runtime, rounds, wanted) : undefined,
  size: (runtime) => runtime === runtimes[0] ? printSizes() : undefined,
  parsers: (runtime) => show(runtime, "parsers.ts"),
  limiter: (runtime) => show(runtime, "limiter.ts"),
  growth: (runtime) => show(runtime, "in_process/growth.ts"),
  // It starts its servers on every runtime itself.
  uploads: (runtime) => runtime === runtimes[0] ? show(runtime, "uploads/run.ts") : undefined,
  static: (runtime) => show(runtime, "static.ts"),
  cache: (runtime) => show(runtime, "http_cache.ts"),
  // The compiler does the work, whichever runtime starts it.
  types: (runtime) => runtime === runtimes[0] ? show(runtime, "types.ts") : undefined,
};

const suites = positionals.length > 0
  ? positionals
  : ["stacks", "ordinary", "process", "startup", "socket", ...rivals ? [] : ["scaling", "size"]];
const runtimes = (["Deno", "Bun"] as const).filter((name) =>
  name.toLowerCase() === (flags.runtime ?? name).toLowerCase()
);
const unknown = suites.find((suite) => !Object.hasOwn(SUITES, suite));
if (unknown) {
  throw new Error(`There is no suite "${unknown}": choose from ${Object.keys(SUITES).join(", ")}`);
}
if (runtimes.length === 0) throw new Error("--runtime takes Deno or Bun");

console.log(
  `${cpus().length} cores of ${cpus()[0].model}. Medians; the last column is Psi's lead over ${
    flags.against ?? "the best peer"
  }.`,
);
for (const suite of suites) {
  for (const runtime of runtimes) await SUITES[suite](runtime);
}
if (flags.chart) writeFileSync(flags.chart, results.length > 0 ? drawChart(results) : drawCurves(curves));
