import assert from "node:assert/strict";
import { test } from "node:test";
import { z } from "zod";
import { Router, websocket } from "@psijs/psi";
import { testClient, testServer } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { openSocket } from "../../support/socket.ts";
import { deferred, sleep, until } from "../../support/wait.ts";

const appWith = (options) => new Router().get("/", websocket(options));
const echo = (socket, data) => socket.send(JSON.stringify(data));

test("a schema gives the hook its output, and closes with the reason on anything else", async () => {
  const seen = [];
  const schema = z.object({ text: z.string("Write something").trim() });
  await using server = await testServer(
    appWith({ schema, message: (socket, line) => (seen.push(line), echo(socket, line)) }),
  );
  const refusals = [
    [new Uint8Array(1), 1003, /^Send JSON as text/],
    ["{", 1007, /^The message is not valid JSON/],
    ["[".repeat(300), 1007, /nested deeper/],
    ['{"text":1}', 1007, /^text: Write something$/],
  ];
  for (const [data, code, reason] of refusals) {
    const client = await openSocket(server.url);
    client.send('{"text":" hi ","more":1}');
    assert.equal(await client.next(), '{"text":"hi"}');
    client.send(data);
    client.send('{"text":"too late"}');
    const closed = await client.closed;
    assert.equal(closed[0], code);
    assert.match(closed[1], reason);
  }
  assert.deepEqual(seen, refusals.map(() => ({ text: "hi" })));
});

test("an async schema keeps the order, and one that throws closes with 1011", async () => {
  using errors = captureConsole("error");
  const validate = (ms) => ms < 0 ? Promise.reject(new Error("broken")) : sleep(ms).then(() => ({ value: ms }));
  const schema = { "~standard": { version: 1, vendor: "test", validate } };
  await using socket = await testClient(appWith({ schema, message: echo })).websocket("/");
  for (const ms of [20, 0, 5, -1, 1]) socket.send(`${ms}`);
  for (const expected of ["20", "0", "5", undefined]) assert.equal(await socket.receive(), expected);
  assert.equal((await socket.closed).code, 1011);
  assert.match(errors.lines.join(), /broken/);
});

for (const ending of ["the client closes", "the server stops"]) {
  test(`serial runs one message at a time, all of them before the close hook, when ${ending}`, async () => {
    const steps = [];
    const app = appWith({
      serial: true,
      async message(_socket, ms) {
        steps.push(`start ${ms}`);
        await sleep(Number(ms));
        steps.push(`end ${ms}`);
      },
      close: () => steps.push("closed"),
    });
    await using server = await testServer(app);
    const client = await openSocket(server.url);
    for (const ms of [200, 0, 10]) client.send(`${ms}`);
    await until(() => steps.length > 0);
    if (ending === "the client closes") await (client.socket.close(), client.closed);
    else await sleep(100);
    await server.close();
    assert.deepEqual(steps, ["start 200", "end 200", "start 0", "end 0", "start 10", "end 10", "closed"]);
  });
}

test("serial delivers nothing after a hook has closed the socket", async () => {
  const seen = [];
  const message = (socket, data) => sleep(1).then(() => seen.push(data) && socket.close(4000));
  const client = testClient(appWith({ serial: true, message }));
  await using socket = await client.websocket("/");
  for (const data of ["wrong password", "order"]) socket.send(data);
  await client.settled();
  assert.deepEqual(seen, ["wrong password"]);
});

test("the backlog is bounded in messages and in size", async () => {
  for (const [data, fits] of [["", 1000], ["x".repeat(2 ** 20), 4]]) {
    const release = deferred();
    await using socket = await testClient(appWith({ serial: true, message: () => release.promise })).websocket("/");
    for (let count = 0; count <= fits; count++) socket.send(data);
    assert.equal(await Promise.race([socket.closed, sleep(5)]), undefined);
    socket.send(data);
    assert.deepEqual(await socket.closed, { code: 1008, reason: "Too many messages are waiting" });
    release.resolve();
  }
});

test("maxMessagesPerSecond closes a flood, and lets a steady client be", async () => {
  let count = 0;
  await using server = await testServer(
    appWith({ maxMessagesPerSecond: 2, message: (socket) => socket.send(`${++count}`) }),
  );
  const client = await openSocket(server.url);
  for (const pause of [0, 0, 600]) {
    await sleep(pause);
    client.send("");
    await client.next();
  }
  for (let n = 0; n < 100; n++) client.send("");
  assert.deepEqual(await client.closed, [1008, "Send at most 2 messages a second"]);
  assert.ok(count < 10);
});

test("bad options throw", () => {
  assert.throws(() => websocket({ schema: {} }), /Standard Schema/);
  assert.throws(() => websocket({ serial: 1 }), /serial must be/);
  assert.throws(() => websocket({ maxMessagesPerSecond: 0 }), /maxMessagesPerSecond must be/);
});
