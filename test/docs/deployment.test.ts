import assert from "node:assert/strict";
import { test } from "node:test";
import { Router, websocket } from "@psijs/psi";
import { realIp } from "@psijs/psi/middleware";
import { json, sse, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { openConnection, postHead } from "../router/server/support.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { needsNginx, startNginx } from "../support/nginx.ts";
import { startProgram } from "../support/runtime.ts";
import { openSocket } from "../support/socket.ts";
import { deferred } from "../support/wait.ts";
import { blocksOf, filesOf, nginxBlockFor, parseCommand } from "./pages.ts";

const blocks = blocksOf("docs/deployment.md");

test("the nginx block passes the client's URL, WebSockets, event streams and uploads", needsNginx, async () => {
  const began = deferred();
  const app = new Router().use(realIp({ trust: ["loopback"], proto: true }));
  app.get("/", (_request, ctx) => json(ctx.url.href));
  app.get("/socket", websocket({ message: (socket, data) => socket.send(data) }));
  app.get("/events", (_request, ctx) =>
    sse(ctx, async function* () {
      yield { data: "first" };
      await new Promise(() => {});
    }));
  app.post("/", async (request) => {
    let bytes = 0;
    for await (const chunk of request.body) began.resolve(bytes += chunk.length);
    return text(`${bytes} bytes`);
  });
  await using server = await testServer(app);
  await using nginx = await startNginx(nginxBlockFor(server.url));

  assert.equal(await (await fetch(nginx.url)).json(), `${nginx.url}/`);
  const client = await openSocket(`${nginx.url}/socket`);
  client.send("hello");
  assert.equal(await client.next(), "hello");
  client.socket.close();
  using events = openConnection(nginx, "GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await events.has(/data: first/);
  using upload = openConnection(nginx, postHead("/", 4e6) + "a".repeat(2e6));
  await began.promise;
  upload.write("a".repeat(2e6));
  await upload.has(/4000000 bytes/);
});

if (hostsPrograms) {
  test("the app runs under the unit's command, and under the one for Deno", async () => {
    using project = installed([], { "main.ts": filesOf(blocks)["main.ts"] });
    const unit = blocks.find(({ language }) => language === "ini").code;
    for (const command of [/^ExecStart=\S*\/(.*)/m.exec(unit)[1], "deno run --allow-all --unstable-net main.ts"]) {
      await using server = await startProgram(parseCommand(command).words, { cwd: project.root });
      const headers = { "x-forwarded-for": "192.0.2.7" };
      assert.equal(await (await fetch(server.url, { headers })).text(), "Hello, 192.0.2.7");
    }
  });
}
