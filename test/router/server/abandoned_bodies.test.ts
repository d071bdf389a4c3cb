// Deno 2.9 never ends a read of a request's body that is cancelled too early, and so keeps all that the read refers to.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { folder } from "../../support/folder.ts";
import { runtime, startScript, usesShortcuts } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";
import { openConnection, postHead } from "./support.ts";

const START = '--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n';
const onDeno = runtime === "deno" && usesShortcuts ? {} : { skip: "The fault is Deno's, and its cure is a shortcut" };

for (const [SERVER, status] of [["serve", 408], ["Deno.serve", 504]]) {
  test(`a body that stalls under ${SERVER} is freed once its client has left`, onDeno, async () => {
    using dir = folder();
    await using upstream = await testServer(
      new Router().post("/*", (request) => request.text().then(text, () => text(""))),
    );
    const env = { SERVER, SPOOL: dir.root, UPSTREAM: upstream.url };
    const script = "test/router/server/abandoned_bodies_server.ts";
    await using server = await startScript("deno", script, env, ["--v8-flags=--expose-gc"]);

    await Promise.all(
      ["context", "text", "limited", "uploads", "proxy"].flatMap((name) =>
        [1000, 100_000, undefined].map(async (length) => {
          const head = postHead(`/${name}`, length, "multipart/form-data; boundary=b");
          const piece = length ? START : `${START.length.toString(16)}\r\n${START}\r\n`;
          using client = openConnection({ port: Number(new URL(server.url).port) }, head + piece);
          await client.has(/\r\n\r\n/).catch(() => {});
          assert.match(
            client.received,
            new RegExp(`^HTTP/1.1 ${status}`),
            `${name}, ${length} bytes\n${server.output()}`,
          );
        })
      ),
    );

    let count;
    await until(async () => (count = await (await fetch(`${server.url}/held`)).json()).held === 0).catch(() => {});
    assert.ok(count.seen >= 15);
    assert.equal(count.held, 0);
  });
}
