import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { root } from "../../support/runtime.ts";

test("Deno's private state is written on the versions that CI runs, and no others", () => {
  const read = (path) => readFileSync(root + path, "utf8");
  const tested = [
    JSON.parse(read(".ci/packages/oldest/package.json")).dependencies.deno,
    JSON.parse(read(".ci/packages/test/package-lock.json")).packages["node_modules/deno"].version,
  ];
  const listed = JSON.parse(/TESTED_DENO = (.*);/.exec(read("router/runtime/shortcuts.ts"))[1]);
  assert.deepEqual(listed, tested.map((version) => version.split(".", 2).join(".")));
});
