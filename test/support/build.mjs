// The one build that a test run shares. Node runs it, as its users do, and the compiler reads its declarations.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const SOURCES = ["router", "render", "middleware"];
const SETTINGS = ["mod.ts", "deno.json", "tsconfig.json", "rollup.config.mjs"];

/** Builds `dist` in the working directory, unless it is newer than every source. */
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
}
