// Installs the packages of each given folder if its lock file has changed: with npm, or with Deno if that runs this.
import { execFileSync, execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const onDeno = "Deno" in globalThis;
// The empty import map leaves out deno.json's JSR packages, which only `deno task test:std` needs.
const DENO_INSTALL = ["install", "--import-map=data:application/json,{}", "--allow-scripts=npm:bun"];

for (const cwd of process.argv.length > 2 ? process.argv.slice(2) : ["."]) {
  const stamp = join(cwd, "node_modules", ".lock-hash");
  const hash = createHash("sha256").update(readFileSync(join(cwd, "package-lock.json"))).digest("hex");
  const installed = existsSync(stamp) ? readFileSync(stamp, "utf8") : "";
  // Deno can use what npm installed, but not the other way round.
  if (installed === hash || (onDeno && installed === `deno ${hash}`)) continue;
  if (onDeno) {
    execFileSync(process.execPath, DENO_INSTALL, { cwd, stdio: "inherit" });
    // That launcher needs Node, and would hide the Deno that is running this.
    rmSync(join(cwd, "node_modules", ".bin", "deno"), { force: true });
  } else {
    execSync("npm ci --include=dev --no-audit --no-fund", { cwd, stdio: "inherit" });
  }
  writeFileSync(stamp, onDeno ? `deno ${hash}` : hash);
}
