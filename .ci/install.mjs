// Installs the packages of each given folder if its lock file has changed: with npm, or with Deno if that runs this.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

// Without deno.json, whose JSR imports only `deno task test:std` needs.
const DENO_INSTALL = "deno install --no-config --no-lock --node-modules-dir=auto --allow-scripts=npm:bun,npm:deno";
const command = "Deno" in globalThis ? DENO_INSTALL : "npm ci --include=dev --no-audit --no-fund";

for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ["."]) {
  const stamp = join(folder, "node_modules", ".lock-hash");
  const hash = createHash("sha256").update(readFileSync(join(folder, "package-lock.json"))).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === hash) continue;
  execSync(command, { cwd: folder, stdio: "inherit" });
  writeFileSync(stamp, hash);
}
