import assert from "node:assert/strict";
import { test } from "node:test";
import { Router, websocket } from "@psijs/psi";
import { compress } from "@psijs/psi/middleware";
import { sse } from "@psijs/psi/render";
import { testClient, testServer } from "@psijs/psi/testing";
import { createTopics } from "@psijs/psi/topics";
import { get, openStalled, upgrade } from "../../router/server/support.ts";
import { exceptOn } from "../../support/runtime.ts";
import { openSocket } from "../../support/socket.ts";
import { sleep, until } from "../../support/wait.ts";
import { range } from "./support.ts";

function chat(options) {
  const [topics, sockets, ended] = [createTopics(options), [], []];
  const app = new Router().use(compress())
    .get(
      "/feed",
      (_request, ctx) =>
        sse(ctx, (signal, last) => topics.subscribe(["chat"], { after: last ?? ctx.query.get("after"), signal })),
    )
    .get(
      "/chat",
      websocket({
        async open(socket, ctx) {
          sockets.push(socket);
          await topics.forward(socket, ["chat"], { after: ctx.query.get("after") });
          ended.push(socket);
        },
        message: (_socket, line) => topics.publish("chat", line),
      }),
    );
  return { topics, app, sockets, ended };
}

test("an event stream has a position before its first message, and a reset that a browser would fire", async () => {
  const { topics, app } = chat();
  const reader = (await testClient(app).get("/feed")).body.pipeThrough(new TextDecoderStream()).getReader();
  const cursor = await topics.cursor();
  assert.deepEqual([(await reader.read()).value, (await reader.read()).value], [":\n\n", `id: ${cursor}\n\n`]);
  const reading = reader.read();
  await sleep(5);
  for (const data of ["a\nb", { n: 1 }]) await topics.publish("chat", data);
  assert.match((await reading).value, /^id: \w+\ndata: a\ndata: b\n\nid: \w+\ndata: {"n":1}\n\n$/);
  await reader.cancel();

  await using back = await testClient(app).events("/feed?after=bad", { headers: { "last-event-id": cursor } });
  assert.equal((await back.receive()).data, "a\nb");
  await using lost = await testClient(app).events("/feed?after=bad");
  assert.deepEqual(await lost.receive(), { event: "reset", data: "", id: await topics.cursor() });
});

test("a stream's chunk is its own, whatever is done to another's", async () => {
  const { topics, app } = chat();
  const after = await topics.cursor();
  await topics.publish("chat", "same");
  for (const _ of range(2)) {
    const reader = (await testClient(app).get("/feed", { query: { after } })).body.getReader();
    await reader.read();
    const { value } = await reader.read();
    assert.match(new TextDecoder().decode(value), /data: same/);
    value.fill(0);
    await reader.cancel();
  }
});

test("sockets get each other's lines in order, and forward ends with its socket", async () => {
  const { app, ended } = chat();
  await using server = await testServer(app);
  const clients = [await openSocket(`${server.url}/chat`), await openSocket(`${server.url}/chat`)];
  for (const client of clients) assert.deepEqual(Object.keys(JSON.parse(await client.next())), ["id"]);
  for (const n of range(50)) clients[0].send(`${n}`);
  for (const client of clients) {
    for (const n of range(50)) {
      assert.match(await client.next(), new RegExp(`^{"id":"\\w+","topic":"chat","data":"${n}"}$`));
    }
    client.socket.close();
  }
  await until(() => ended.length === 2);
});

for (const [kind, request] of [["socket", upgrade("/chat")], ["stream", get("/feed")]]) {
  const needs = exceptOn("bun 1.3", "its client loses what comes while it is paused");
  test(`a ${kind} whose client stalls holds no messages, and is reset once it reads again`, needs, async () => {
    const { topics, app, sockets } = chat({ maxBytes: 2 ** 20 });
    await using server = await testServer(app);
    using stalled = openStalled(server, request);
    await sleep(100);
    await using other = await testClient(app).events("/feed", { query: { after: await topics.cursor() } });
    for (const _ of range(500)) {
      await topics.publish("chat", "x".repeat(60_000));
      assert.equal((await other.receive()).event, "message");
      assert.ok(sockets.every(({ bufferedAmount }) => bufferedAmount < 200_000));
      await sleep(0);
    }
    let [bytes, tail] = [0, ""];
    stalled.on("data", (data) => (bytes += data.length, tail = tail.includes("reset") ? tail : tail.slice(-5) + data))
      .resume();
    await until(() => tail.includes("reset"));
    assert.ok(bytes < 20_000_000, `${bytes}`);
  });
}
