import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { findProgram, root, runtime } from "../../support/runtime.ts";

// sanitized.ts calls testServer(), so this runs on the other versions too.
test(
  "shed and proxy leave nothing that deno test counts as a leak",
  { skip: runtime !== "deno" && "Deno only" },
  () => {
    const args = ["test", "--allow-all", "--no-check", "test/middleware/traffic/sanitized.ts"];
    const { status, stdout, stderr } = spawnSync(findProgram("deno"), args, { cwd: root, encoding: "utf8" });
    assert.equal(status, 0, stdout + stderr);
  },
);
