// Runs the one suite on Deno, Bun and Node. Arguments narrow it: `npm test -- bun routing` runs, on Bun, the files
// whose path has "routing" in it. With COVERAGE set to a folder, Deno writes its coverage there.
// `--no-shortcuts` runs it without the shortcuts of router/runtime. `--versions` runs the files that use
// a socket on the other versions that Psi supports.
import { spawn, spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import process from "node:process";
import { stripVTControlCharacters } from "node:util";

const coverage = process.env.COVERAGE ? [`--coverage=${process.env.COVERAGE}`, "--coverage-raw-data-only"] : [];
const NO_SHORTCUTS = "--no-shortcuts";
const preload = (flag) => process.argv.includes(NO_SHORTCUTS) ? [flag, "./test/support/no_shortcuts.mjs"] : [];
const runtimes = {
  deno: {
    command: ["deno", "test", "--allow-all", "--no-check", "--reporter=dot", ...coverage, ...preload("--preload")],
    counts: [/\| (\d+) passed/, /\| (\d+) failed/, /\| (\d+) ignored/],
    failure: /^(.+) => \S+:\d+:\d+$/gm,
  },
  bun: {
    command: ["bun", "test", "--timeout", "120000", "--dots", ...preload("--preload")],
    counts: [/^ *(\d+) pass$/m, /^ *(\d+) fail$/m, /^ *(\d+) skip$/m],
    failure: /^\(fail\) (.+?)(?: \[[\d.]+ms\])?$/gm,
  },
  node: {
    command: ["tsx", "--test", "--test-reporter=spec", "--test-concurrency=2", ...preload("--import")],
    counts: [/^ℹ pass (\d+)/m, /^ℹ fail (\d+)/m, /^ℹ skipped (\d+)/m],
    failure: /^✖ (.+) \([\d.]+ms\)$/gm,
  },
};

/** The folders of .ci/packages that hold other versions of each runtime. */
const VERSIONS = { deno: ["oldest"], bun: ["oldest"], node: ["oldest", "newest"] };
const OVER_A_SOCKET = /\b(?:testServer|startScript|startServer|serve|rawRequest|createServer)\(/;

const onVersions = process.argv.includes("--versions");
const words = process.argv.slice(2).filter((word) => !word.startsWith("--"));
const chosen = words.filter((word) => Object.hasOwn(runtimes, word));
const filters = words.filter((word) => !chosen.includes(word));
const files = readdirSync("test", { recursive: true })
  .filter((file) => file.endsWith(".test.ts") && (filters.length === 0 || filters.some((word) => file.includes(word))))
  .map((file) => `./test/${file}`)
  .filter((file) => !onVersions || (OVER_A_SOCKET.test(readFileSync(file, "utf8")) && !file.includes("/package/")))
  .sort();
if (files.length === 0) throw new Error(`No test file has any of these in its path: ${filters.join(", ")}`);

function run([program, ...args], version) {
  const own = version && resolve(".ci/packages", version, "node_modules/.bin");
  const PATH = [own ?? [], resolve("node_modules/.bin"), process.env.PATH].flat().join(delimiter);
  const env = { ...process.env, PATH, ...own && { RUNTIMES: own } };
  const standIn = program === "bun" && version ? ["--preload", "./test/support/bun_test.mjs"] : [];
  const child = spawn(program, [...args, ...standIn, ...files], { env, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text;
      process.stdout.write(text);
    });
  }
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ code, output: stripVTControlCharacters(output) }));
  });
}

const totals = [0, 0, 0];
const summary = [];
const runs = (chosen.length > 0 ? chosen : Object.keys(runtimes))
  .flatMap((name) => onVersions ? VERSIONS[name].map((version) => [name, version]) : [[name]]);
if (onVersions) spawnSync("node", [".ci/install.mjs", "versions"], { stdio: "inherit" });
for (const [name, version] of runs) {
  const title = version ? `${name}-${version}` : name;
  if (name === "node" && process.env.CI !== "true" && spawnSync("npm", ["--version"]).error) {
    console.log("\nSkipping Node: install Node 20.16 or later, with npm, to test on it");
    continue;
  }
  console.log(`\n=== ${title} ===`);
  const { code, output } = await run(runtimes[name].command, version);
  const counts = runtimes[name].counts.map((pattern) => Number(pattern.exec(output)?.[1] ?? 0));
  // A runtime that crashed, or found no test, has failed even if it counted no failure.
  if (code !== 0 || counts[0] === 0) counts[1] ||= 1;
  counts.forEach((count, index) => totals[index] += count);
  summary.push(`${title}: ${counts[0]} passed, ${counts[1]} failed, ${counts[2]} skipped`);
  // They are named again here, since the end of a long log may be all that is kept.
  const failed = new Set(Array.from(output.matchAll(runtimes[name].failure), (match) => match[1]));
  for (const test of failed) summary.push(`  failed: ${test}`);
}
console.log(`\n${summary.join("\n")}\n${totals[0]} passed, ${totals[1]} failed, ${totals[2]} skipped`);
process.exitCode = totals[1] > 0 ? 1 : 0;
