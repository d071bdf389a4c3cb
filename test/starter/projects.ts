// Projects as users get them: made by the packed package, outside the checkout, and installed from the registry.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { folder } from "../support/folder.ts";
import { root, startProgram } from "../support/runtime.ts";
import manifest from "../../package.json" with { type: "json" };

const BIN = "node_modules/.bin/psi";
export const RUNTIMES = {
  deno: {
    create: "deno run -A node_modules/@psijs/psi/dist/tools/create/mod.js",
    run: "deno task",
    add: "deno add npm:",
  },
  bun: { create: `bun ${BIN} new`, run: "bun run", add: "bun add " },
  node: { create: `${BIN} new`, run: "npm run", add: "npm install ", programs: "tools/packages/newest" },
  "node 20": { create: `${BIN} new`, run: "npm run", add: "npm install ", programs: "tools/packages/oldest" },
};

export function environmentOf(on) {
  const programs = [RUNTIMES[on].programs ?? [], "."].flat().map((place) => join(root, place, "node_modules/.bin"));
  // The outer npm and test runner must not reach the inner ones.
  const outer = Object.keys(process.env).filter((name) => /^(?:npm_(?!config_reg)|NODE_TEST|TSX_)/.test(name));
  return {
    ...Object.fromEntries(outer.map((name) => [name, undefined])),
    PATH: [...programs, process.env.PATH].join(delimiter),
    NO_COLOR: "1",
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    npm_config_loglevel: "error",
    // So nothing can compile as it installs.
    npm_config_ignore_scripts: "true",
  };
}

/** Runs a shell line that must succeed, and gives what it printed. */
export async function sh(on, cwd, line, env = {}) {
  const options = { cwd, env: { ...process.env, ...environmentOf(on), ...env }, timeout: 240_000 };
  const failed = ({ stdout, stderr }) => assert.fail(`${line}\n${stdout}${stderr}`);
  const { stdout, stderr } = await promisify(execFile)("sh", ["-c", line], options).catch(failed);
  return stdout + stderr;
}

let installation;

/** A folder in which the tarball is installed. It lasts as long as the process. */
export function packed() {
  return installation ??= (async () => {
    // Without its scripts, since they would build `dist` again while other tests read it.
    const place = folder({ "package.json": "{}", "psi/package.json": JSON.stringify({ ...manifest, scripts: {} }) });
    process.on("exit", place[Symbol.dispose]);
    cpSync(join(root, "dist"), place.path("psi/dist"), { recursive: true });
    await sh("node", place.root, "npm install ./$(npm pack --silent ./psi)");
    return place;
  })();
}

/** Makes a project, and runs the first of the two commands that are printed. */
export async function newProject(on, flags = "") {
  const parent = folder();
  const home = parent.path("my site");
  const printed = await sh(on, (await packed()).root, `${RUNTIMES[on].create} '${home}' ${flags}`);
  const [install, develop] = printed.trim().split("\n").slice(-2).map((line) => line.trim());
  await sh(on, parent.root, install);
  const start = (line, env) =>
    startProgram(["sh", "-c", `exec ${line}`], { cwd: home, detached: true, env: { ...environmentOf(on), ...env } });
  const read = (name) => readFileSync(join(home, name), "utf8");
  return {
    root: home,
    path: (name) => join(home, name),
    read,
    write: (name, text) => writeFileSync(join(home, name), text),
    sh: (line, env) => sh(on, home, line, env),
    run: (script, env) => sh(on, home, `${RUNTIMES[on].run} ${script}`, env),
    async develop(env) {
      // Deno installs hard links to its cache, and its watcher takes another test's install for an edit of them.
      await sh(on, home, "cp -RP node_modules copy && rm -r node_modules && mv copy node_modules");
      return start(develop, env);
    },
    /** Without the package manager in between, so that a signal reaches the server. */
    serve: (env) => start(JSON.parse(read("package.json")).scripts.start, { WORKERS: "2", ...env }),
    start,
    [Symbol.dispose]: parent[Symbol.dispose],
  };
}
