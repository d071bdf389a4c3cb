// Runs `npm ci` in each given folder whose lock file has changed since its last install.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

for (const folder of process.argv.length > 2 ? process.argv.slice(2) : ["."]) {
  const stamp = join(folder, "node_modules", ".lock-hash");
  const hash = createHash("sha256").update(readFileSync(join(folder, "package-lock.json"))).digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === hash) continue;
  execSync("npm ci --include=dev --no-audit --no-fund", { cwd: folder, stdio: "inherit" });
  writeFileSync(stamp, hash);
}
