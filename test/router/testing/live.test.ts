import assert from "node:assert/strict";
import { test } from "node:test";
import FakeTimers from "@sinonjs/fake-timers";
import { HttpError, Router, websocket, withHeaders } from "@psijs/psi";
import { sse } from "@psijs/psi/render";
import { testClient } from "@psijs/psi/testing";
import { deferred, sleep } from "../../support/wait.ts";

const statusIs = (status) => (error) => error.message.endsWith(`answered ${status}`) && error.cause.status === status;

test("events reads a stream as a browser does, wherever its chunks end", async () => {
  const wire =
    ": hi\r\n\r\nevent: lost\n\nid: 1\ndata: é\r\ndata\ndata:  b\n\nevent:tick\rdata: x\r\rid: 2\n\ndata: cut";
  const bytes = [...new TextEncoder().encode(wire)];
  const body = new ReadableStream({
    pull: (source) => bytes.length > 0 ? source.enqueue(Uint8Array.of(bytes.shift())) : source.close(),
  });
  const app = new Router().get("/", () => new Response(body, { headers: { "content-type": "text/event-stream" } }));
  await using events = await testClient(app).events("/");
  assert.deepEqual(await Promise.all([events.receive(), events.receive(), events.receive()]), [
    { event: "message", data: "é\n\n b", id: "1" },
    { event: "tick", data: "x", id: "1" },
    undefined,
  ]);
  assert.equal(events.lastEventId, "2");
});

test("closing the events stops their producer, and an answer that is no stream rejects", async () => {
  let hasEnded = false;
  const app = new Router().get("/plain", () => new Response("no")).get(
    "/",
    (_request, ctx) =>
      sse(ctx, async function* () {
        try {
          while (true) yield { data: 1 };
        } finally {
          await sleep(20);
          hasEnded = true;
        }
      }),
  );
  const client = testClient(app);
  const events = await client.events("/");
  await events.receive();
  await events.close();
  await client.settled();
  assert.ok(hasEnded);
  await assert.rejects(client.events("/plain"), statusIs(200));
  await assert.rejects(client.events("/none"), statusIs(404));
});

test("websocket passes middleware with the client's cookies, and calls the hooks", async () => {
  const closes = [];
  const guard = (next) => (request, ctx) =>
    request.headers.has("cookie") ? withHeaders(next(request, ctx), { "set-cookie": "seen=1" }) : new HttpError(401);
  const client = testClient(
    new Router().use(guard).get(
      "/",
      websocket({
        protocols: ["v2"],
        open: (socket, ctx) => socket.send(ctx.query.get("name")),
        message: (socket, data) => data === "bye" ? socket.close(4000, "Asked") : socket.send(data),
        close: (_socket, info) => sleep(10).then(() => closes.push(info)),
      }),
    ),
  );
  await assert.rejects(client.websocket("/"), statusIs(401));
  client.cookies.set("user", "ada");
  await assert.rejects(client.websocket("/", { headers: { origin: "https://evil.test" } }), statusIs(403));

  const socket = await client.websocket("/", { protocols: ["v1", "v2"], query: { name: "ada" } });
  assert.deepEqual([socket.protocol, client.cookies.get("seen"), await socket.receive()], ["v2", "1", "ada"]);
  socket.send(Uint8Array.of(1, 2));
  assert.deepEqual([...await socket.receive()], [1, 2]);
  assert.throws(() => socket.send({}), /string or a Uint8Array/);
  socket.send("bye");
  assert.deepEqual([await socket.receive(), await socket.closed], [undefined, { code: 4000, reason: "Asked" }]);
  await (await client.websocket("/?name=")).close();
  await client.settled();
  assert.deepEqual(closes, [{ code: 4000, reason: "Asked" }, { code: 1000, reason: "" }]);
});

test("settled waits for waitUntil, and for the work that it starts", async () => {
  const done = [];
  const client = testClient(new Router().get("/", (_request, ctx) => {
    ctx.waitUntil(async () => {
      await sleep(20);
      ctx.waitUntil(sleep(20).then(() => done.push("second")));
      done.push("first");
    });
    return new Response("Hi");
  }));
  await client.get("/");
  assert.deepEqual(done, []);
  await client.settled();
  assert.deepEqual(done, ["first", "second"]);
});

test("what comes after a receive has timed out goes to the next receive", async () => {
  const late = deferred();
  const app = new Router().get("/socket", websocket({ open: async (socket) => socket.send(await late.promise) }));
  app.get("/events", (_request, ctx) =>
    sse(ctx, async function* () {
      yield { data: await late.promise };
    }));
  await using socket = await testClient(app).websocket("/socket");
  await using events = await testClient(app).events("/events");

  const clock = FakeTimers.install({ toFake: ["setTimeout", "clearTimeout"] });
  const refusals = [socket, events].map((source) => assert.rejects(source.receive(), /came within 10000 ms/));
  clock.tick(10_000);
  clock.uninstall();
  await Promise.all(refusals);

  late.resolve("late");
  assert.deepEqual([await socket.receive(), (await events.receive()).data], ["late", "late"]);
});
