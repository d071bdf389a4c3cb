import assert from "node:assert/strict";
import { test } from "node:test";
import { Router, websocket } from "@psijs/psi";
import { noContent, sse } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { testClient } from "@psijs/psi/testing";
import { createTopics } from "@psijs/psi/topics";
import { captureConsole } from "../../support/console.ts";

/** Logs in, and opens a stream, a stream written by hand and a socket. */
async function connected(options, path = "") {
  const [session, topics] = [sessions(options), createTopics()];
  const logIn = (next) => (request, ctx) => (ctx.get(session).login("ada"), next(request, ctx));
  const live = new Router().use(session.required())
    .get("/feed", (_request, ctx) => sse(ctx, (signal) => topics.subscribe(["a"], { signal })))
    .get("/own", () => new Response(new ReadableStream(), { headers: { "content-type": "text/event-stream" } }))
    .get("/socket", websocket({ message: (socket, data) => socket.send(data) }));
  const app = new Router().use(session)
    .post("/logout", (_request, ctx) => (ctx.get(session).logout(), noContent()));
  app.with(logIn).post("/login", () => noContent()).mount("/login-first", live);
  const client = testClient(app.mount("/live", live));
  if (!path) await client.post("/login");
  const feed = await client.events(`${path || "/live"}/feed`);
  const [own, socket] = [await client.events("/live/own"), await client.websocket("/live/socket")];
  return {
    session,
    client,
    async assertEnds() {
      assert.deepEqual(await Promise.all([feed.receive(), own.receive(), socket.receive()]), Array(3).fill(undefined));
      assert.deepEqual(await socket.closed, { code: 1008, reason: "The session has ended" });
    },
    async assertOpen() {
      await topics.publish("a", "news");
      socket.send("echo");
      assert.deepEqual([(await feed.receive()).data, await socket.receive()], ["news", "echo"]);
      await Promise.all([feed.close(), own.close(), socket.close()]);
    },
  };
}

test("a logout, a revoke and an expiry end streams and sockets, and an outage does not", async () => {
  using _errors = captureConsole("error");
  const clock = { time: Date.now() };
  const now = () => clock.time;
  const failing = memorySessions();
  const lasting = [
    await connected({ store: memorySessions() }),
    await connected({ store: memorySessions() }, "/login-first"),
    await connected({ secrets: ["s".repeat(32)] }),
    await connected({ store: failing }),
  ];
  const ending = [
    await connected({ store: memorySessions() }),
    await connected({ store: memorySessions() }),
    await connected({ store: memorySessions(), maxAge: 60_000, now }),
    await connected({ secrets: ["s".repeat(32)], maxAge: 60_000, now }),
  ];
  failing.read = () => Promise.reject(new Error("down"));
  await ending[0].client.post("/logout");
  await ending[1].session.revoke("ada");
  clock.time += 60_000;
  await Promise.all(ending.map((one) => one.assertEnds()));
  for (const one of lasting) await one.assertOpen();
});
