import assert from "node:assert/strict";
import { test } from "node:test";
import { contextKey, HttpError, Router } from "@psijs/psi";
import { json, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { answer, call, rawRequest } from "../../support/http.ts";
import { release, runtime, usesShortcuts } from "../../support/runtime.ts";
import { deferred, sleep, until } from "../../support/wait.ts";

const bytesOf = (value) => new TextEncoder().encode(value);

/** An app whose one handler is watched by `onFinish`. */
function watched(handler) {
  const outcomes = [];
  const app = new Router().use((next) => (request, ctx) => {
    ctx.onFinish(({ status, bytes, aborted, error }) =>
      outcomes.push({ status, bytes, aborted, ...error && { error } })
    );
    return next(request, ctx);
  });
  return { app: app.get("/", handler), outcomes };
}

test("values are kept by key, and an unset key is named", async () => {
  const [user, twin] = [contextKey("user"), contextKey("user")];
  const app = new Router().get("/", (_request, ctx) => {
    assert.throws(() => ctx.get(user), /"user"/);
    ctx.set(user, undefined);
    return json([ctx.has(user), ctx.has(twin), ctx.get(user)]);
  });
  for (let i = 0; i < 2; i++) assert.deepEqual(await answer(app, "/"), [200, "[true,false,null]"]);
});

test("the peer is canonical text", async () => {
  const app = new Router().get("/", (_request, ctx) => json([ctx.peer, ctx.ip]));
  for (
    const [peer, expected] of [
      ["192.0.2.1", "192.0.2.1"],
      ["::ffff:192.0.2.1", "192.0.2.1"],
      ["::FFFF:c000:201", "192.0.2.1"],
      ["2001:DB8:0:0::01", "2001:db8::1"],
      ["fe80::1%eth0", "fe80::1"],
      ["not:an:address", null],
      [undefined, null],
    ]
  ) assert.deepEqual(await (await call(app, "/", { peer })).json(), [expected, expected]);
  await using server = await testServer(app);
  assert.deepEqual(await (await fetch(server.url)).json(), ["127.0.0.1", "127.0.0.1"]);
});

test("the handler gets the runtime's own request and argument", () => {
  const [request, info] = [new Request("http://localhost/"), {}];
  const { fetch } = new Router().get("/", (given, ctx) => text(`${given === request && ctx.runtime === info}`));
  assert.equal(fetch.length, 2);
  return fetch(request, info).text().then((result) => assert.equal(result, "true"));
});

test("a body in memory is over when it is returned, and keeps its length", async () => {
  const bodies = [
    () => text("héllo"),
    () => new Response("héllo"),
    () => new Response(bytesOf("héllo")),
    () => Response.json("1234"),
  ];
  for (const handler of bodies) {
    const { app, outcomes } = watched(handler);
    const answer = call(app, "/");
    // Without its shortcuts, and after Node 20, Psi has to read a body to see that it is in memory.
    if (usesShortcuts && !/^node (?!20)/.test(release)) assert.ok(answer instanceof Response);
    else await answer;
    assert.deepEqual(outcomes, [{ status: 200, bytes: 6, aborted: false }]);
    await using server = await testServer(app);
    const { headers, body } = await rawRequest(server, "GET / HTTP/1.1", "Host: h");
    assert.equal(bytesOf(body).length, 6);
    if (runtime !== "node") assert.equal(headers.get("content-length"), "6");
    assert.equal(outcomes.length, 2);
  }
});

test("errors, HEAD and empty responses finish too", async () => {
  const { app, outcomes } = watched((_request, ctx) =>
    ctx.url.search ? new HttpError(409) : new Response(new ReadableStream())
  );
  await call(app, "/?fail");
  await call(app, "/", { method: "HEAD" });
  await call(app, "/", { method: "OPTIONS" });
  assert.deepEqual(outcomes.map(({ status }) => status), [409, 200, 204]);
});

test("a stream is over at its end, not before", async () => {
  const { app, outcomes } = watched(() =>
    new Response(new Blob(["ab"]).stream().pipeThrough(new TransformStream({ start: () => sleep(0) })))
  );
  const response = await call(app, "/");
  await sleep(10);
  assert.deepEqual(outcomes, []);
  assert.equal(await response.text(), "ab");
  assert.deepEqual(outcomes, [{ status: 200, bytes: 2, aborted: false }]);
});

test("a client that leaves ends the stream once, whether or not it had read", async () => {
  for (const when of ["before the response", "after the first chunk"]) {
    const [entered, proceed] = [deferred(), deferred()];
    let cancelled = 0, signal;
    const { app, outcomes } = watched(async (_request, ctx) => {
      signal = ctx.signal;
      entered.resolve();
      await proceed.promise;
      return new Response(
        new ReadableStream({ start: (c) => c.enqueue(bytesOf("a")), cancel: () => void cancelled++ }),
      );
    });
    await using server = await testServer(app);
    const client = new AbortController();
    const pending = fetch(server.url, { signal: client.signal }).catch(() => {});
    await entered.promise;
    if (when === "after the first chunk") {
      proceed.resolve();
      await (await pending).body.getReader().read();
    }
    assert.equal(signal.aborted, false, when);
    client.abort();
    await until(() => signal.aborted);
    proceed.resolve();
    await until(() => cancelled > 0 && outcomes.length > 0);
    await sleep(20);
    assert.deepEqual([cancelled, outcomes.map(({ aborted }) => aborted)], [1, [true]], when);
  }
});

test("the signal stays quiet after a success", async () => {
  const signals = [];
  const app = new Router().get("/{kind}", (_request, ctx) => {
    signals.push(ctx.signal);
    return ctx.params.kind === "text" ? text("a") : new Response(new Blob(["a"]).stream());
  });
  await using server = await testServer(app);
  for (const kind of ["text", "stream"]) assert.equal(await (await fetch(`${server.url}/${kind}`)).text(), "a");
  await sleep(50);
  assert.deepEqual(signals.map(({ aborted }) => aborted), [false, false]);
});

test("a handler that stops because its client left is not logged", async () => {
  using log = captureConsole("error");
  const app = new Router().get("/", (_request, ctx) => ctx.signal.throwIfAborted());
  await call(app, "/", { signal: AbortSignal.abort() });
  assert.deepEqual(log.lines, []);
});

test("a stream that fails breaks the transfer, and is logged", async () => {
  using log = captureConsole("error");
  const firstRead = deferred();
  const { app, outcomes } = watched(() =>
    new Response(new ReadableStream({ start: (c) => c.enqueue(bytesOf("a")), pull: () => firstRead.promise }))
  );
  await using server = await testServer(app);
  const reader = (await fetch(server.url)).body.getReader();
  await reader.read();
  firstRead.reject("disk");
  await assert.rejects(reader.read());
  assert.deepEqual(outcomes.map(({ bytes, aborted, error }) => [bytes, aborted, error.cause]), [[1, true, "disk"]]);
  assert.equal(log.lines.filter((line) => /body of GET \/ failed/.test(line)).length, 1);
});

test("callbacks can fail, read the peer late, or come late themselves", async () => {
  using log = captureConsole("error");
  const seen = [];
  let context;
  const app = new Router().get("/", (_request, ctx) => {
    ctx.onFinish(() => assert.fail("now"));
    ctx.onFinish(() => Promise.reject(new Error("later")));
    ctx.onFinish(() => seen.push(ctx.ip, ctx.url.pathname));
    return new Response(new Blob(["a"]).stream().pipeThrough(new TransformStream()));
  }).get("/plain", (_request, ctx) => (context = ctx, text("")));
  await using server = await testServer(app);
  assert.equal(await (await fetch(server.url)).text(), "a");
  await until(() => log.lines.length === 2);
  await call(app, "/plain");
  context.onFinish(({ status }) => seen.push(status));
  assert.deepEqual(seen, ["127.0.0.1", "/", 200]);
});

test("a stream that is cancelled after its declared length is not aborted", async () => {
  const body = new ReadableStream({ start: (controller) => controller.enqueue(bytesOf("ab")) });
  const { app, outcomes } = watched(() => new Response(body, { headers: { "content-length": "2" } }));
  const reader = (await call(app, "/")).body.getReader();
  await reader.read();
  await reader.cancel();
  assert.deepEqual(outcomes, [{ status: 200, bytes: 2, aborted: false }]);
});

test("onFinish has the address of a client that left", async () => {
  const client = new AbortController();
  let address;
  const app = new Router().get("/", async (_request, ctx) => {
    ctx.onFinish(() => address = String(ctx.ip));
    await sleep(0);
    client.abort();
    await until(() => ctx.signal.aborted);
    return text("");
  });
  await using server = await testServer(app);
  await assert.rejects(fetch(server.url, { signal: client.signal }));
  await until(() => address);
  assert.equal(address, "127.0.0.1");
});

test("a value that is itself a key is not taken for one", async () => {
  const [first, second] = [contextKey("first"), contextKey("second")];
  const app = new Router().get("/", (_request, ctx) => {
    ctx.set(first, second);
    const before = ctx.has(second);
    ctx.set(second, 1);
    ctx.set(second, 2);
    return Response.json([before, ctx.get(first).name, ctx.get(second)]);
  });
  assert.deepEqual(await (await call(app, "/")).json(), [false, "second", 2]);
});
