// Runs the one suite on Deno, Bun and Node: each file in a process of its own, several side by side. Arguments narrow
// it: `npm test -- bun routing` runs, on Bun, the files whose path has "routing" in it.
//
// --slow          runs the checks of the packages and the docs, which are left out otherwise
// --no-shortcuts  turns off the shortcuts of router/runtime
// --versions      runs the files that use a socket, on the other versions that Psi supports
//
// With COVERAGE set to a folder, Deno writes its coverage there.
import { spawn, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { delimiter, resolve } from "node:path";
import process from "node:process";
import { parseArgs, stripVTControlCharacters } from "node:util";
import { buildIfStale } from "./support/build.mjs";

const flag = { type: "boolean" };
const { values: flags, positionals: words } = parseArgs({
  allowPositionals: true,
  options: { slow: flag, "no-shortcuts": flag, versions: flag },
});

const coverage = process.env.COVERAGE ? [`--coverage=${process.env.COVERAGE}`, "--coverage-raw-data-only"] : [];
const preload = (option) => flags["no-shortcuts"] ? [option, "./test/support/no_shortcuts.mjs"] : [];
// Node comes first, since it hosts the longest files.
const RUNTIMES = {
  node: {
    command: ["node", "--import", "tsx", "--test-reporter=spec", ...preload("--import")],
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

const SLOW = /^\.\/test\/(?:package|docs)\//;
const OVER_A_SOCKET = /\b(?:testServer|start[A-Z]\w+|serve|rawRequest|createServer)\(/;
const STARTS_PROGRAMS = /\b(?:start[A-Z]\w+|launchBrowser|spawnScript|runScript)\(/;
/** A file that takes longer than this has hung. */
const FILE_TIMEOUT = 600_000;

function chooseFiles(filters) {
  const has = (pattern, file) => pattern.test(readFileSync(file, "utf8"));
  const isWanted = (file) => {
    if (flags.versions && (!has(OVER_A_SOCKET, file) || file.includes("/package/"))) return false;
    if (filters.length > 0) return filters.some((word) => file.includes(word));
    return flags.versions || SLOW.test(file) === (flags.slow ?? false);
  };
  const files = readdirSync("test", { recursive: true }).filter((file) => file.endsWith(".test.ts"))
    .map((file) => `./test/${file}`).filter(isWanted).sort();
  if (files.length === 0) throw new Error(`No test file has any of these in its path: ${filters.join(", ")}`);
  return files.map((file) => ({ file, isLong: has(STARTS_PROGRAMS, file) }));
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

function runFile({ name, version }, file) {
  const own = version && resolve(".ci/packages", version, "node_modules/.bin");
  const PATH = [own ?? [], resolve("node_modules/.bin"), process.env.PATH].flat().join(delimiter);
  const env = {
    ...process.env,
    PATH,
    TSX_TSCONFIG_PATH: resolve("test/tsconfig.built.json"),
    ...own && { RUNTIMES: own },
  };
  const standIn = name === "bun" && version ? ["--preload", "./test/support/bun_test.mjs"] : [];
  const [program, ...args] = RUNTIMES[name].command;
  const options = { env, stdio: ["ignore", "pipe", "pipe"], timeout: FILE_TIMEOUT, killSignal: "SIGKILL" };
  const child = spawn(program, [...args, ...standIn, file], options);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, output: stripVTControlCharacters(output) }));
  });
}

const skipNotices = new Set();

function record(suite, file, { code, output }) {
  const { counts: patterns, failure } = RUNTIMES[suite.name];
  const counts = patterns.map((pattern) => Number(pattern.exec(output)?.[1] ?? 0));
  // A process that crashed has failed, even if it counted no failure.
  if (code !== 0) counts[1] ||= 1;
  counts.forEach((count, index) => suite.counts[index] += count);
  for (const notice of output.match(/^Skipping: .*/gm) ?? []) skipNotices.add(notice);
  if (counts[1] === 0) return process.stdout.write(".");
  console.log(`\n=== ${suite.title}: ${file} ===\n${output}`);
  const tests = new Set(Array.from(output.matchAll(failure), (match) => match[1]));
  for (const test of tests.size > 0 ? tests : ["it crashed or hung"]) suite.failed.push(`${file}: ${test}`);
}

const suites = chooseSuites(words.filter((word) => Object.hasOwn(RUNTIMES, word)));
const files = chooseFiles(words.filter((word) => !Object.hasOwn(RUNTIMES, word)));
if (flags.versions) spawnSync("node", [".ci/install.mjs", "versions"], { stdio: "inherit" });
buildIfStale();

// Long files start first, so that none is left to run alone at the end. Most files wait as much as they compute.
const jobs = suites.flatMap((suite) => files.map((file) => ({ suite, ...file }))).sort((a, b) => b.isLong - a.isLong);
await Promise.all(Array.from({ length: 2 * availableParallelism() }, async () => {
  for (let job; (job = jobs.shift());) record(job.suite, job.file, await runFile(job.suite, job.file));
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
