import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { folder } from "./folder.ts";
import { root, runtime, usesShortcuts } from "./runtime.ts";
import manifest from "../../package.json" with { type: "json" };

/** Whether to run the tests that start their own runtimes, for which one host is enough. */
export const hostsPrograms = runtime === "node" && usesShortcuts;

/** A folder outside the checkout, with the run's build of Psi in its node_modules as npm would put it, and links to `packages`. */
export function installed(packages = [], files = {}) {
  const dependencies = Object.fromEntries(["@psijs/psi", ...packages].map((name) => [name, "*"]));
  const project = folder({ "package.json": JSON.stringify({ dependencies }), ...files });
  for (const name of ["package.json", ...manifest.files]) {
    cpSync(join(root, name), project.path(`node_modules/@psijs/psi/${name}`), { recursive: true });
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
