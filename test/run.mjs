// Runs the one suite on Deno, Bun and Node: several processes side by side. Arguments narrow it:
// `npm test -- bun routing` runs, on Bun, the files whose path has "routing" in it.
//
// --slow          runs the checks of the packages, their types, the docs and the examples, and the heavy tests
// --no-shortcuts  runs every file, with the shortcuts of router/runtime turned off
// --versions      runs the files that use a socket, on the other versions that Psi supports
//
// With COVERAGE set to a folder, Deno writes its coverage there.
import { spawn, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, dirname, resolve } from "node:path";
import process from "node:process";
import { parseArgs, stripVTControlCharacters } from "node:util";
import { buildIfStale, compileForNode } from "./runner/build.mjs";

const flag = { type: "boolean" };
const { values: flags, positionals: words } = parseArgs({
  allowPositionals: true,
  options: { slow: flag, "no-shortcuts": flag, versions: flag },
});

const coverage = process.env.COVERAGE ? [`--coverage=${process.env.COVERAGE}`, "--coverage-raw-data-only"] : [];
const preload = (option) => flags["no-shortcuts"] ? [option, "./test/runner/no_shortcuts.mjs"] : [];
const RUNTIMES = {
  node: {
    // A larger young generation saves a tenth of Node's time.
    command: [
      "node",
      "--min-semi-space-size=16",
      "--enable-source-maps",
      "--test-reporter=spec",
      ...preload("--import"),
    ],
    files: filesForNode,
    counts: [/^ℹ pass (\d+)/m, /^ℹ fail (\d+)/m, /^ℹ skipped (\d+)/m],
    failure: /^✖ (.+) \([\d.]+ms\)$/gm,
    versions: ["oldest", "newest"],
  },
  deno: {
    command: ["deno", "test", "--allow-all", "--no-check", "--reporter=dot", ...coverage, ...preload("--preload")],
    counts: [/\| (\d+) passed/, /\| (\d+) failed/, /\| (\d+) ignored/],
    failure: /^(.+) => \S+:\d+:\d+$/gm,
    versions: ["oldest"],
  },
  bun: {
    command: ["bun", "test", "--timeout", "120000", "--dots", ...preload("--preload")],
    counts: [/^ *(\d+) pass$/m, /^ *(\d+) fail$/m, /^ *(\d+) skip$/m],
    failure: /^\(fail\) (.+?)(?: \[[\d.]+ms\])?$/gm,
    versions: ["oldest"],
  },
};

const CHECKS_PROJECTS = /^\.\/test\/(?:package|docs|examples|starter)\//;
/** These put Psi under load, start and kill many processes, or hash many passwords. */
const HEAVY_TESTS = [
  "middleware/auth/password.",
  "middleware/idempotency/workers.",
  "middleware/store/processes.",
  "middleware/store/redis/redis_outage.",
  "middleware/store/redis/redis_overload.",
  "middleware/store/sqlite/crash.",
  "middleware/store/workers.",
  "middleware/topics/workers.",
  "render/proxy/upstreams.",
  "router/server/abandoned_bodies.",
  "router/server/listen.",
  "router/server/stop.",
  "router/server/work.",
  "router/server/workers",
  "stack/deploy/",
  "stack/endings.",
  "stack/isolation.",
];
const OVER_A_SOCKET = /\b(?:testServer|start[A-Z]\w+|serve|rawRequest|createServer)\(/;
const STARTS_PROGRAMS = /\b(?:start[A-Z]\w+|launchBrowser|runScenario|spawn[A-Z]\w+|runScript)\(/;
/** In a shared process, such a hook would reach other files' tests. */
const HAS_HOOKS = /\b(?:before|after)\(/;
/** A process that takes longer than this has hung. */
const PROCESS_TIMEOUT = 600_000;

const COMPILED_TESTS = `.cache/tests-${process.pid}`;

/** Given several files, Node would start a process for each. Checks of projects load TypeScript that they write. */
function filesForNode(files) {
  const modules = CHECKS_PROJECTS.test(files[0])
    ? ["tsx", ...files]
    : files.map((file) => `./${COMPILED_TESTS}/${file.replace(/\.ts$/, ".js")}`);
  return [...modules.slice(0, -1).flatMap((module) => ["--import", module]), modules.at(-1)];
}

const sources = readdirSync("test", { recursive: true }).filter((file) => file.endsWith(".ts"))
  .map((file) => `./test/${file}`).sort();
const isSlow = (file) => CHECKS_PROJECTS.test(file) || HEAVY_TESTS.some((start) => file.startsWith(`./test/${start}`));
const has = (pattern, file) => pattern.test(readFileSync(file, "utf8"));

function chooseFiles(filters) {
  const isWanted = (file) => {
    // Each page of the docs is written for today's runtimes, and says where it needs a recent one.
    if (flags.versions && (!has(OVER_A_SOCKET, file) || /\/(?:package|docs|starter)\//.test(file))) return false;
    if (filters.length > 0) return filters.some((word) => file.includes(word));
    return flags.versions || flags["no-shortcuts"] || isSlow(file) === (flags.slow ?? false);
  };
  const files = sources.filter((file) => file.endsWith(".test.ts") && isWanted(file));
  if (files.length === 0) throw new Error(`No test file has any of these in its path: ${filters.join(", ")}`);
  return files;
}

/**
 * Says which files share a process. A start costs more than most files do, so each folder's files share one. Groups that
 * start programs take longest, and come first, so that none is left running at the end.
 */
function groupFiles(files) {
  const groups = new Map();
  for (const file of files) {
    const place = isSlow(file) || has(HAS_HOOKS, file) ? file : dirname(file);
    groups.set(place, [...groups.get(place) ?? [], file]);
  }
  const weightOf = (group) => group.filter((file) => has(STARTS_PROGRAMS, file)).length;
  return [...groups.values()].sort((a, b) => weightOf(b) - weightOf(a));
}

function chooseSuites(chosen) {
  const hasNode = process.env.CI === "true" || !spawnSync("npm", ["--version"]).error;
  if (!hasNode) console.log("Skipping Node: install Node 20.16 or later, with npm, to test on it");
  return Object.keys(RUNTIMES).filter((name) =>
    (chosen.length === 0 || chosen.includes(name)) && (hasNode || name !== "node")
  )
    .flatMap((name) => (flags.versions ? RUNTIMES[name].versions : [undefined]).map((version) => ({ name, version })))
    .map((suite) => ({
      ...suite,
      title: [suite.name, suite.version ?? []].flat().join("-"),
      counts: [0, 0, 0],
      failed: [],
    }));
}

function runFiles({ name, version }, files) {
  const own = version && resolve("tools/packages", version, "node_modules/.bin");
  const PATH = [own ?? [], resolve("node_modules/.bin"), process.env.PATH].flat().join(delimiter);
  const env = {
    ...process.env,
    PATH,
    COMPILED_TESTS,
    TSX_TSCONFIG_PATH: resolve("test/tsconfig.built.json"),
    ...own && { RUNTIMES: own },
  };
  const standIn = name === "bun" && version ? ["--preload", "./test/runner/bun_test.mjs"] : [];
  const [program, ...args] = RUNTIMES[name].command;
  const options = { env, stdio: ["ignore", "pipe", "pipe"], timeout: PROCESS_TIMEOUT, killSignal: "SIGKILL" };
  const child = spawn(program, [...args, ...standIn, ...RUNTIMES[name].files?.(files) ?? files], options);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, output: stripVTControlCharacters(output) }));
  });
}

const skipNotices = new Set();

function record(suite, files, { code, output }) {
  const place = files.length === 1 ? files[0] : dirname(files[0]);
  const { counts: patterns, failure } = RUNTIMES[suite.name];
  const counts = patterns.map((pattern) => Number(pattern.exec(output)?.[1] ?? 0));
  // A process that crashed has failed, even if it counted no failure.
  if (code !== 0) counts[1] ||= 1;
  counts.forEach((count, index) => suite.counts[index] += count);
  for (const notice of output.match(/^Skipping: .*/gm) ?? []) skipNotices.add(notice);
  if (counts[1] === 0) return process.stdout.write(".");
  console.log(`\n=== ${suite.title}: ${place} ===\n${output}`);
  const tests = new Set(Array.from(output.matchAll(failure), (match) => match[1]));
  for (const test of tests.size > 0 ? tests : ["it crashed or hung"]) suite.failed.push(`${place}: ${test}`);
}

const suites = chooseSuites(words.filter((word) => Object.hasOwn(RUNTIMES, word)));
const files = chooseFiles(words.filter((word) => !Object.hasOwn(RUNTIMES, word)));
if (flags.versions) spawnSync("node", ["tools/install.mjs", "versions"], { stdio: "inherit" });
buildIfStale();
process.on("exit", () => rmSync(COMPILED_TESTS, { recursive: true, force: true }));
await compileForNode(sources, COMPILED_TESTS);

const jobs = groupFiles(files).flatMap((group) => suites.map((suite) => [suite, group]));
// Most tests wait as much as they compute.
await Promise.all(Array.from({ length: 2 * availableParallelism() }, async () => {
  for (let job; (job = jobs.shift());) record(...job, await runFiles(...job));
}));

const summary = ([passed, failed, skipped]) => `${passed} passed, ${failed} failed, ${skipped} skipped`;
console.log(["\n", ...skipNotices].join("\n"));
for (const { title, counts, failed } of suites) {
  // Failures are named again here, since the end of a long log may be all that is kept.
  console.log([`${title}: ${summary(counts)}`, ...failed].join("\n  failed: "));
}
const totals = [0, 1, 2].map((index) => suites.reduce((sum, { counts }) => sum + counts[index], 0));
console.log(summary(totals));
process.exitCode = totals[1] > 0 || totals[0] === 0 ? 1 : 0;
