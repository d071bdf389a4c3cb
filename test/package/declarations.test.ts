import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { hostsPrograms, installed } from "../support/installed.ts";
import { findProgram } from "../support/runtime.ts";
import manifest from "../../package.json" with { type: "json" };

const options = hostsPrograms ? {} : { skip: "runs on Node" };

test("the declarations compile with Node's types alone, and without skipLibCheck", options, () => {
  const entries = Object.keys(manifest.exports).map((entry, at) =>
    `export * as entry${at} from "@psijs/psi${entry.slice(1)}";`
  );
  const compilerOptions = { lib: ["es2022"], types: ["node"], module: "nodenext", strict: true, noEmit: true };
  using project = installed(["@types/node"], {
    "app.mts": entries.join("\n"),
    "tsconfig.json": JSON.stringify({ compilerOptions: { ...compilerOptions, skipLibCheck: false } }),
  });
  assert.equal(spawnSync(findProgram("tsc"), ["-p", project.root], { encoding: "utf8" }).stdout, "");
});
