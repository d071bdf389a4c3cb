import assert from "node:assert/strict";
import { test } from "node:test";
import { nameOf, SETUPS } from "../../support/adapters.ts";
import { runScript, runtime, startScript } from "../../support/runtime.ts";

for (const setup of SETUPS.filter(({ global }) => global === "hono 1")) {
  test(`a response has all of its own headers and no other's under ${nameOf(setup)}`, async () => {
    const env = { SETUP: JSON.stringify(setup) };
    await using server = await startScript(runtime, "test/router/runtime/replaced_server.ts", env);
    for (const [kind, own] of [["json", "content-type"], ["shared", "x-shared"], ["changed", "x-changed"]]) {
      for (const [query, cookies] of [["?user=ann", 1], ["", 0], ["?user=bob", 1]]) {
        const response = await fetch(`${server.url}/${kind}${query}`);
        const { headers } = response;
        assert.deepEqual(
          [await response.text(), headers.getSetCookie().length, headers.has(own), headers.has("x-frame-options")],
          ["true", cookies, true, true],
          kind + query,
        );
      }
    }
  });
}

for (const WHEN of ["before", "after"]) {
  test(`responses keep their types and cookies with happy-dom registered ${WHEN} Psi loads`, async () => {
    assert.deepEqual(JSON.parse(await runScript(runtime, "test/router/runtime/emulated_dom.ts", { WHEN })), [
      [201, "application/json", 2, true, "[1]"],
      [201, "application/json", 2, true, ""],
      [302, null, 2, true, ""],
      [404, "application/problem+json", 0, true, '{"t'],
    ]);
  });
}
