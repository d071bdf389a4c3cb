// The builds that a test run shares.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const SOURCES = ["router", "render", "middleware", "tools/create", "tools/starter"];
const SETTINGS = ["mod.ts", "deno.json", "package.json", "tsconfig.json", "rollup.config.mjs"];

/** Builds `dist`, unless it is newer than every source. Node runs it, and the compiler reads its declarations. */
export function buildIfStale() {
  const inputs = SOURCES.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((file) => join(folder, file))
  );
  const changed = Math.max(...[...inputs, ...SETTINGS].map((file) => statSync(file).mtimeMs));
  if (existsSync("dist/mod.js") && statSync("dist/mod.js").mtimeMs > changed) return;
  rmSync("dist", { recursive: true, force: true });
  const run = (script, ...args) =>
    execFileSync(process.execPath, [..."Deno" in globalThis ? ["run", "--allow-all"] : [], script, ...args], {
      stdio: "inherit",
    });
  run("node_modules/typescript/bin/tsc", "--noCheck");
  run("node_modules/rollup/dist/bin/rollup", "--config", "--silent");
  run("tools/pack.mjs");
}

/**
 * Compiles the tests and their scripts to JavaScript in `outdir`. Node 20 cannot run TypeScript, and a loader would cost
 * each process more than most tests do.
 */
export async function compileForNode(scripts, outdir) {
  const { build, transform } = await import("esbuild");
  const settings = { target: "node20", tsconfigRaw: {} };
  // Tests find their fixtures from the address of their source.
  const withSourceUrl = async ({ path }) => {
    const define = { "import.meta.url": JSON.stringify(pathToFileURL(path)) };
    const options = { ...settings, define, loader: "ts", sourcefile: path, sourcemap: "inline" };
    return { contents: (await transform(readFileSync(path), options)).code };
  };
  await build({
    ...settings,
    entryPoints: scripts,
    outbase: ".",
    outdir,
    bundle: true,
    // Without it, what a dynamic import loads would be loaded first.
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
    sourcemap: true,
    logLevel: "error",
    plugins: [{ name: "source-url", setup: ({ onLoad }) => onLoad({ filter: /\.(?:ts|mjs)$/ }, withSourceUrl) }],
  });
}
