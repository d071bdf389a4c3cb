import assert from "node:assert/strict";
import { connect } from "node:net";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Router } from "@psijs/psi";
import { contextStorage, currentContext, shed } from "@psijs/psi/middleware";
import { text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { call } from "../../support/http.ts";
import { runScript, runtime } from "../../support/runtime.ts";
import { deferred, sleep, until } from "../../support/wait.ts";

/** An app on a simulated clock, where `/name/ms` takes that long. Its first request makes the loop late. */
function busy(options = {}) {
  const clock = { time: 0 };
  const served = [];
  const app = new Router().use(contextStorage(), shed({ ...options, now: () => clock.time }));
  app.get("/{name}/{ms}", (_request, ctx) => {
    assert.equal(currentContext(), ctx);
    clock.time += Number(ctx.params.ms);
    served.push(ctx.params.name);
    return text("done");
  });
  call(app, "/late/20");
  served.pop();
  const send = (names, ms, init) => names.map((name) => call(app, `/${name}/${ms}`, { peer: "192.0.2.1", ...init }));
  return { app, clock, served, send };
}

/**
 * An app in which `/busy` goes first. `onQueued` and `onFinished` are told of every other request. `crowd` keeps those
 * waiting, until the function that it gives is called.
 */
function crowded({ onQueued, onFinished }) {
  let time = 0;
  const app = new Router().use((next) => async (request, ctx) => {
    const response = await next(request, ctx);
    if (ctx.path !== "/busy") onFinished(response.status);
    return response;
  });
  const priority = (_request, { path }) => path === "/busy" ? 1 : (onQueued(), 0);
  app.use(shed({ maxWait: 1e9, priority, now: () => time }));
  app.get("/busy", () => (time += 20, text("done")));
  function crowd() {
    let crowding = true;
    const callers = numbers(4).map(async () => {
      while (crowding) await call(app, "/busy");
    });
    return () => (crowding = false, Promise.all(callers));
  }
  return { app, crowd };
}

function sendOnSocket(server, path) {
  const socket = connect(server.port, "127.0.0.1").on("error", () => {});
  socket.write(`GET ${path} HTTP/1.1\r\nHost: site.test\r\n\r\n`);
  return socket;
}

const statuses = async (answers) => (await Promise.all(answers)).map(({ status }) => status);
const numbers = (count) => Array.from({ length: count }, (_, index) => String(index));

test("a calm loop answers without a promise, however many wait for I/O", async () => {
  const gate = deferred();
  const app = new Router().use(shed({ now: () => 0, backlog: 1 }));
  app.get("/wait", () => gate.promise.then(() => text("late"))).get("/", () => text("now"));
  const waiting = numbers(500).map(() => call(app, "/wait"));
  await sleep(20);
  assert.equal(call(app, "/").status, 200);
  gate.resolve();
  assert.deepEqual(new Set(await statuses(waiting)), new Set([200]));
});

test("a burst that fits loses nothing: in order at first, and newest first once the queue is congested", async () => {
  const { served, send } = busy();
  assert.deepEqual(new Set(await statuses(send(numbers(240), 2))), new Set([200]));
  assert.deepEqual(served.slice(0, 20), numbers(20));
  assert.ok(served.indexOf("239") < 40 && served.indexOf("239") < served.indexOf("100"));
});

test("clients that keep a short queue standing all get their answers", async () => {
  const { send } = busy();
  const seen = new Set();
  let left = 1000;
  await Promise.all(
    numbers(24).map(async (name) => {
      while (left-- > 0) seen.add((await send([name], 2)[0]).status);
    }),
  );
  assert.deepEqual(seen, new Set([200]));
});

test("what has waited maxWait gets 503 with Retry-After, unlogged, and the next request is served", async () => {
  using errors = captureConsole("error");
  const { served, send } = busy({ maxWait: 100 });
  const answers = await Promise.all(send(numbers(100), 10));
  const refused = answers.filter(({ status }) => status === 503);
  assert.deepEqual([served.length, refused.length, errors.lines], [10, 90, []]);
  assert.deepEqual([refused[0].headers.get("retry-after"), (await refused[0].json()).code], ["1", "overloaded"]);
  assert.deepEqual(await statuses(send(["after"], 10)), [200]);
});

test("one long pause refuses nobody", async () => {
  const { clock, send } = busy();
  clock.time += 5000;
  assert.deepEqual(new Set(await statuses(send(numbers(50), 1))), new Set([200]));
});

test("a request whose client has left does not use up that client's turn", async () => {
  const { served, send } = busy();
  const leaving = new AbortController();
  const abandoned = send(numbers(20), 1, { signal: leaving.signal });
  const live = send(["patient", "second"], 1);
  const others = numbers(3).flatMap((host) => send(Array(30).fill("other"), 1, { peer: `192.0.2.1${host}` }));
  leaving.abort();
  await Promise.all([...live, ...others]);
  assert.deepEqual(new Set(await statuses(abandoned)), new Set([499]));
  assert.deepEqual([served.indexOf("patient"), served.indexOf("second")], [0, 4]);
});

test("a higher priority goes first, and clients take turns", async () => {
  const { served, send } = busy({ maxWait: 100, priority: (_request, ctx) => ctx.path.startsWith("/pay") ? 1 : 0 });
  const flood = (count) => send(Array(count).fill("flood"), 10);
  await Promise.all([...flood(50), ...send(["a", "a"], 10, { peer: "192.0.2.2" }), ...send(["pay"], 10), ...flood(50)]);
  assert.equal(served[0], "pay");
  assert.equal(served.slice(1, 5).filter((name) => name === "a").length, 2);
});

test("a full backlog refuses the lowest priority, and there the client that has the most waiting", async () => {
  const { served, send } = busy({ backlog: 4, priority: (_request, ctx) => ctx.path.startsWith("/bot") ? -1 : 0 });
  const answers = [...send(["a"], 1, { peer: "192.0.2.2" }), ...send(["bot", ...numbers(6)], 1)];
  assert.deepEqual(await statuses(answers), [200, 503, 503, 503, 503, 200, 200, 200]);
  assert.equal(served.length, 4);
});

test("work that comes after an await is paced too", async () => {
  let time = 0, open = 0, most = 0, done = 0;
  const app = new Router().use(shed({ maxWait: 100_000, now: () => time })).get("/", async () => {
    most = Math.max(most, ++open);
    for (let turn = 0; turn < 10; turn++) await nextTurn();
    time += 2;
    open--;
    // By now the cost is known.
    if (++done === 300) most = 0;
    return text("done");
  });
  // The clock has to move while the loop is idle, too.
  let isOver = false;
  const ticking = (async () => {
    for (; !isOver; await nextTurn()) time += 0.1;
  })();
  await call(app, "/");
  time += 20;
  assert.deepEqual(new Set(await statuses(numbers(600).map(() => call(app, "/")))), new Set([200]));
  isOver = true;
  await ticking;
  assert.ok(most < 30, `${most} ran together`);
});

test("requests that ended while the loop was calm make no room in a later queue", async () => {
  let time = 0, started = 0;
  const app = new Router().use(shed({ now: () => time }));
  app.get("/cheap", () => Promise.resolve(text("done"))).get("/slow", () => (started++, time += 2, text("done")));
  await Promise.all(numbers(300).map(() => call(app, "/cheap")));
  time += 30;
  const answers = numbers(100).map(() => call(app, "/slow"));
  await nextTurn();
  const inFirstTurn = started;
  await Promise.all(answers);
  assert.ok(inFirstTurn < 10, `${inFirstTurn} started at once`);
});

test("a client that leaves the queue never reaches its handler", async () => {
  const { served, send } = busy();
  const leave = new AbortController();
  const answers = [...send(["gone"], 1, { signal: leave.signal }), ...send(["stays"], 1)];
  leave.abort();
  assert.deepEqual([await statuses(answers), served], [[499, 200], ["stays"]]);
});

test("a client that hangs up its socket while it waits never reaches its handler", async () => {
  const [served, finished] = [[], []];
  const { app, crowd } = crowded({
    onQueued: () => served.push("queued"),
    onFinished: (status) => finished.push(status),
  });
  app.get("/gone", () => (served.push("gone"), text("done")));
  await using server = await testServer(app);
  const stopCrowd = crowd();
  const socket = sendOnSocket(server, "/gone");
  await until(() => served.length > 0);
  socket.destroy();
  await sleep(300);
  await stopCrowd();
  await until(() => finished.length > 0);
  assert.deepEqual([served, finished], [["queued"], [499]]);
});

test("a flood that hangs up its sockets does not hold up another client", async () => {
  const left = [];
  let [queued, turn, servedIn] = [0, 0, undefined];
  const { app, crowd } = crowded({
    onQueued: () => queued++,
    onFinished: (status) => status === 499 && left.push(turn),
  });
  app.get("/gone", () => text("done"));
  app.get("/patient", () => (servedIn = turn, text("done")));
  await using server = await testServer(app);
  const stopCrowd = crowd();
  const sockets = numbers(30).map(() => sendOnSocket(server, "/gone"));
  await until(() => queued === 30);
  const patient = call(app, "/patient", { peer: "192.0.2.1" });
  for (const socket of sockets) socket.destroy();
  await sleep(300);
  const stopped = stopCrowd();
  for (; servedIn === undefined; turn++) await nextTurn();
  await Promise.all([patient, stopped]);
  await until(() => left.length === 30);
  assert.ok(servedIn - left[0] <= 1, `it waited ${servedIn - left[0]} turns of the event loop`);
});

test("requests that queue are answered over a socket", async () => {
  const { app, served } = busy();
  await using server = await testServer(app);
  const texts = numbers(20).map(async (name) => await (await fetch(`${server.url}/${name}/10`)).text());
  assert.deepEqual([new Set(await Promise.all(texts)), served.length], [new Set(["done"]), 20]);
});

test("shed refuses mistaken options, and names a priority that is no number", async () => {
  assert.throws(() => shed({ maxWait: 0 }), /maxWait/);
  assert.throws(() => new Router().use(shed).get("/", () => text("")), /shed/);
  using errors = captureConsole("error");
  assert.deepEqual(await statuses(busy({ priority: () => "high" }).send(["a"], 1)), [500]);
  assert.match(errors.lines[0], /must give a number, not high/);
});

test("refusals are summed up in a line every few seconds, and none is left out", async () => {
  using warnings = captureConsole("warn");
  // Other tests' summaries may still come.
  const counts = () => warnings.lines.flatMap((line) => /^The server .* refused (1|36) request/.exec(line)?.[1] ?? []);
  const { send } = busy({ backlog: 3 });
  await Promise.all(send(numbers(40), 1));
  assert.deepEqual(counts(), ["1"]);
  await until(() => counts().includes("36"));
});

test("each refusal is an error of its own", async () => {
  const { app, send } = busy({ backlog: 1 });
  app.onError((error, _request, ctx) => {
    error.headers[`x-${ctx.path.split("/")[1]}`] = "1";
    return text(error.code, error.status);
  });
  const [, second] = await Promise.all(send(["a", "b", "c"], 1));
  assert.deepEqual([await second.text(), second.headers.has("x-a"), second.headers.has("x-b")], [
    "overloaded",
    false,
    true,
  ]);
});

test("the addresses of one IPv6 /64 take turns as one client", async () => {
  const { served, send } = busy();
  const flood = numbers(8).flatMap((host) => send(["flood"], 1, { peer: `2001:db8:0:1::${host}` }));
  await Promise.all([...flood, ...send(["other"], 1, { peer: "2001:db8:0:2::1" })]);
  assert.equal(served.indexOf("other"), 1);
});

test("requests that end together are replaced together", async () => {
  let time = 0, started = 0;
  const gate = deferred();
  const app = new Router().use(shed({ maxWait: 1e9, now: () => time }));
  app.get("/first", () => gate.promise.then(() => text("done"))).get("/", () => (started++, text("done")));
  const first = numbers(20).map(() => call(app, "/first"));
  time += 20;
  const waiting = numbers(100).map(() => call(app, "/"));
  gate.resolve();
  await Promise.all(first);
  await nextTurn();
  const inFirstTurn = started;
  await Promise.all(waiting);
  assert.equal(inFirstTurn, 20);
});

for (const FAKE of ["while importing", "throughout", "with the clock"]) {
  test(`a queue is served in a test that fakes the timers ${FAKE}`, async () => {
    assert.equal(await runScript(runtime, "test/middleware/traffic/faked_timers.ts", { FAKE }), "200,200,200,200\n");
  });
}
