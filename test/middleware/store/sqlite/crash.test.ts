import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { hostsPrograms } from "../../../support/installed.ts";
import { spawnScript } from "../../../support/runtime.ts";
import { rowsOf, sqliteFile } from "../../../support/sqlite.ts";
import { until } from "../../../support/wait.ts";
import { sessionApp } from "../../session/app.ts";

if (hostsPrograms) {
  test("processes start at once on a new file, and kill -9 loses no login or logout that was acknowledged", async () => {
    using file = sqliteFile();
    const steps = [];
    for (let round = 0; round < 2; round++) {
      const env = { SQLITE_FILE: file.path, START_AT: `${Date.now() + (round === 0 ? 3000 : 0)}` };
      const writers = ["deno", "bun", "node", "bun"].map((on) => {
        const writer = {
          child: spawnScript(on, "test/middleware/store/sqlite/writer.ts", env),
          output: "",
          errors: "",
        };
        writer.child.stdout.on("data", (data) => writer.output += data);
        writer.child.stderr.on("data", (data) => writer.errors += data);
        return writer;
      });
      const closed = writers.map(({ child }) => once(child, "close"));
      await until(() => writers.every(({ output, errors }) => errors || output.length > 10_000), 60_000)
        .finally(() => writers.forEach(({ child }) => child.kill("SIGKILL")));
      await Promise.all(closed);
      assert.equal(writers.map(({ errors }) => errors).join(""), "");
      steps.push(...writers.flatMap(({ output }) => output.split("\n").slice(0, -1)));
    }

    assert.deepEqual(rowsOf(file.connect(), "PRAGMA integrity_check"), [["ok"]]);
    const { visitor } = sessionApp({ store: file.store() });
    for (const [state, cookie] of steps.map((line) => line.split(" "))) {
      assert.equal(await visitor(cookie)((session) => session.user), state === "in" ? "ada" : null);
    }
  });
}
