import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { findProgram, root, runtime } from "../../support/runtime.ts";

if (runtime === "deno") {
  test("params are typed from patterns, and a misspelt one does not compile", () => {
    const { status, stderr } = spawnSync(findProgram("deno"), ["check", "test/package/types/router.ts"], { cwd: root });
    assert.equal(status, 0, String(stderr));
  });
}
