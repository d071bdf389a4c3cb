import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findProgram, root, runtime } from "./runtime.ts";
import manifest from "../../package.json" with { type: "json" };

/** Test options for a test whose result cannot depend on the runtime that starts it. */
export const onOneRuntime = runtime === "node" ? {} : { skip: "runs on Node" };

/** A folder outside the checkout whose files can import Psi and its packages. */
export function project(files) {
  const folder = mkdtempSync(join(tmpdir(), "psi-types-"));
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  // The build's declarations are checked much faster than the source.
  const paths = Object.fromEntries(
    Object.entries(manifest.exports).map(([entry, { types }]) => [`@psijs/psi${entry.slice(1)}`, [join(root, types)]]),
  );
  const config = { extends: join(root, "tsconfig.json"), compilerOptions: { noEmit: true, paths }, include: ["*.ts"] };
  const all = { "package.json": '{"type":"module"}', "tsconfig.json": JSON.stringify(config), ...files };
  for (const [name, text] of Object.entries(all)) writeFileSync(join(folder, name), text);
  return { folder, [Symbol.dispose]: () => rmSync(folder, { recursive: true }) };
}

/** What the compiler says about these files: nothing if they are right. */
export function compileErrors(files) {
  using made = project(files);
  const { stdout, stderr } = spawnSync(findProgram("tsc"), ["-p", made.folder], { encoding: "utf8" });
  return stdout + stderr;
}
