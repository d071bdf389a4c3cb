import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { folder } from "./folder.ts";
import { findProgram, root, runtime, usesShortcuts } from "./runtime.ts";
import manifest from "../../package.json" with { type: "json" };

/** Whether to run the tests that start their own runtimes, for which one host is enough. */
export const hostsPrograms = runtime === "node" && usesShortcuts;

const BUILD_INPUTS = "mod.ts router render middleware package.json deno.json tsconfig.json rollup.config.mjs".split(
  " ",
);

let built;

/** Built apart from the checkout, whose `dist` another test may be writing. */
function build() {
  const copy = folder();
  process.once("exit", copy[Symbol.dispose]);
  for (const name of BUILD_INPUTS) cpSync(join(root, name), copy.path(name), { recursive: true });
  symlinkSync(join(root, "node_modules"), copy.path("node_modules"));
  execFileSync(findProgram("tsc"), ["--noCheck"], { cwd: copy.root });
  execFileSync(findProgram("rollup"), ["--config", "--silent"], { cwd: copy.root });
  return copy;
}

/** A folder outside the checkout, with Psi in its node_modules as npm would put it, and links to `packages`. */
export function installed(packages = [], files = {}) {
  built ??= build();
  const dependencies = Object.fromEntries(["@psijs/psi", ...packages].map((name) => [name, "*"]));
  const project = folder({ "package.json": JSON.stringify({ dependencies }), ...files });
  for (const name of ["package.json", ...manifest.files]) {
    cpSync(built.path(name), project.path(`node_modules/@psijs/psi/${name}`), { recursive: true });
  }
  for (const name of new Set([...Object.keys(manifest.dependencies), ...packages])) {
    const link = project.path(`node_modules/${name}`);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, "node_modules", name), link);
  }
  return project;
}

/** Bundles a project's `app.js` into its `bundle.js`, and gives the code. */
export async function bundle(project, options) {
  const { build } = await import("esbuild");
  const [entryPoints, outfile] = [[project.path("app.js")], project.path("bundle.js")];
  await build({ entryPoints, outfile, bundle: true, format: "esm", logLevel: "silent", ...options });
  return readFileSync(outfile, "utf8");
}
