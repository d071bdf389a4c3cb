/** How this process was started. Deno hides its flags from `process`, and Bun resolves the script's links. */
import process from "node:process";
import { deno, isGranted } from "../../internal/host.ts";

/** A process's command line, as it was typed. It is available only on Linux. */
export function commandLine(pid = process.pid): string[] {
  if (process.platform !== "linux" || !isGranted("run")) return [];
  const path = `/proc/${pid}/cmdline`;
  const readers = [
    () => process.getBuiltinModule("node:fs").readFileSync(path, "utf8"),
    // Deno lets a script read /proc directly only if it has every permission.
    () => process.getBuiltinModule("node:child_process").execFileSync("cat", [path], { encoding: "utf8" }),
  ];
  for (const read of readers) {
    try {
      return read().split("\0").slice(0, -1);
    } catch {
      continue;
    }
  }
  return [];
}

/** The runtime's own arguments, between its name and the script. */
export function runtimeFlags(): string[] {
  return deno ? commandLine().slice(1, -(process.argv.length - 1)) : process.execArgv;
}
