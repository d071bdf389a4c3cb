/** `--against REV`: the working tree races a commit in place of the peers. */
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { copyOf } from "../apps/folders.ts";
import { formatFigure, type Result } from "../measure.ts";

/** A row below this is more than a tenth worse. */
const WORSE = 0.9;

/** Builds the commit, unless that has been done, and gives the names of the two contestants: the new one first. */
export function prepareRace(revision: string): string[] {
  const git = (...args: string[]) => execFileSync("git", args, { maxBuffer: Infinity });
  const commit = String(git("rev-parse", "--short", "--verify", `${revision}^{commit}`)).trim();
  const [tree, old] = ["tree", commit].map((name) => fileURLToPath(copyOf(name)));
  if (!existsSync(join(old, "dist/mod.js"))) {
    const cwd = fileURLToPath(copyOf("build"));
    rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd, { recursive: true });
    execFileSync("tar", ["-x"], { cwd, input: git("archive", commit) });
    symlinkSync(resolve("node_modules"), join(cwd, "node_modules"));
    execFileSync("npm", ["run", "--silent", "prepare"], { cwd, stdio: "inherit" });
    copyBuild(cwd, old);
  }
  // The working tree runs from a copy too, so that both are loaded in the same way.
  copyBuild(".", tree);
  for (const copy of [tree, old]) {
    for (const folder of ["bench/apps", "test/support"]) cpSync(folder, join(copy, folder), { recursive: true });
  }
  return ["Psi at tree", `Psi at ${commit}`];
}

function copyBuild(from: string, to: string): void {
  rmSync(to, { recursive: true, force: true });
  for (const path of ["dist", "package.json"]) cpSync(join(from, path), join(to, path), { recursive: true });
}

export function printChange({ work, unit, better, figures }: Result, runtime: string): void {
  const [now, before] = Object.values(figures);
  const change = better === "higher" ? now / before : before / now;
  const verdict = `${change.toFixed(2)}x${change < WORSE ? " | WORSE" : ""}`;
  console.log([runtime, work, unit, `${formatFigure(before)} to ${formatFigure(now)}`, verdict].join(" | "));
}
