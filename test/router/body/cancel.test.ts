import assert from "node:assert/strict";
import { test } from "node:test";
import { runtime, startScript } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";
import { openConnection, postHead } from "../server/support.ts";

for (const adapter of ["testServer", "srvx", "hono 1", "hono 2"]) {
  test(`${adapter} survives a body that is cancelled while more of it waits to be read`, async () => {
    await using server = await startScript(runtime, "test/router/body/cancel_server.ts", {
      SETUP: JSON.stringify({ server: adapter }),
    });
    const port = Number(new URL(server.url).port);
    for (const canceller of ["limit", "handler"]) {
      for (const size of [100_000, 300_000, 500_000]) {
        using client = openConnection({ port }, `${postHead(`/${canceller}/${size}`)}900000\r\n`);
        client.write(new Uint8Array(3e6));
        await until(() => client.isClosed || client.received !== "");
        const answer = await fetch(server.url).then((response) => response.text(), server.output);
        assert.equal(answer, "alive", `${canceller}, ${size} bytes`);
      }
    }
  });
}
