import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { bodyLimit, logger, throttle, timeout, uploads } from "@psijs/psi/middleware";
import { proxy, text } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { testServer } from "@psijs/psi/testing";
import { folder } from "../../support/folder.ts";
import { exceptOn, runtime } from "../../support/runtime.ts";
import { sleep, until } from "../../support/wait.ts";
import { openConnection, postHead, quietly } from "./support.ts";

const FORM = "multipart/form-data; boundary=b";
const FILE_START = '--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n';
const chunk = (data) => `${data.length.toString(16)}\r\n${data}\r\n`;
const size = async (bytes) => text(String((await bytes).byteLength));

test("a body that drips gets 408 and frees what it held, whoever reads it", async () => {
  using dir = folder();
  await using upstream = await testServer(
    new Router().post("/*", (request) => request.text().then(text, () => text(""))),
  );
  const entries = [];
  const slot = throttle({ limit: 40 });
  const readers = {
    context: (_request, ctx) => size(ctx.body.bytes()),
    text: async (request) => text(await request.text()),
    form: async (request) => text(String(await request.formData())),
    stream: (request) => size(new Response(request.body).arrayBuffer()),
    clone: (request) => size(request.clone().arrayBuffer()),
    swallowing: (request) => request.text().then(text, () => text("never mind")),
  };
  const app = new Router().use(logger({ sink: (entry) => entries.push(entry) }), slot);
  for (const [name, reader] of Object.entries(readers)) app.post(`/${name}`, reader);
  app.with(bodyLimit(1e6)).post("/limited", readers.text);
  app.with(timeout(60_000)).post("/kept-open", readers.context);
  app.with(uploads({ dir: dir.path("") })).post(
    "/uploads",
    async (_request, ctx) => text(String(await ctx.body.form())),
  );
  app.mount("/proxy", proxy({ target: upstream.url }));
  app.mount("/mounted", { fetch: new Router().post("/", readers.context).fetch });
  await using server = await serve(app, quietly({ bodyTimeout: 400, minBodyRate: 1000 }));

  const names = [...Object.keys(readers), "limited", "kept-open", "uploads", "proxy", "mounted"];
  // Twice, since the second round needs the first one's slots.
  for (let round = 1; round <= 2; round++) {
    await Promise.all(names.flatMap((name) =>
      [100, 100_000, undefined].map(async (length) => {
        const framed = length ? String : chunk;
        using client = openConnection(server, postHead(`/${name}`, length, FORM) + framed(FILE_START));
        client.drip(framed("a"), 100);
        await client.has(/\r\n\r\n/).catch(() => {});
        assert.match(client.received, /^HTTP\/1.1 408 [^]*connection: close/i, `${name}, ${length} bytes`);
      })
    ));
    await until(() => entries.length === round * names.length * 3);
  }
  assert.deepEqual(new Set(entries.map(({ status }) => status)), new Set([408]));
  await until(() =>
    readdirSync(dir.path(""), { recursive: true, withFileTypes: true }).every((entry) => !entry.isFile())
  );
});

test("a slow upload that keeps the rate finishes, long after bodyTimeout", async () => {
  const app = new Router().post("/", (request) => size(request.arrayBuffer()));
  // Bun's own timer, which would cut it, runs every four seconds.
  const pieces = runtime === "bun" ? 90 : 15;
  await using server = await serve(app, quietly({ bodyTimeout: 1000, headerTimeout: 1000, minBodyRate: 500 }));
  using client = openConnection(server, postHead("/", pieces * 200));
  client.drip("a".repeat(200), 100, pieces);
  await until(() => client.isClosed || client.received.endsWith(`${pieces * 200}`), 30_000);
  assert.match(client.received, /^HTTP\/1.1 200/);
});

test("time in a queue, or while the app does not read, is not the client's", async () => {
  const app = new Router();
  app.with(throttle({ limit: 1, backlog: 5 })).post("/queue", async (request) => {
    await sleep(600);
    return size(request.arrayBuffer());
  });
  app.post("/pauses", async (request) => {
    const reader = request.body.getReader();
    let bytes = (await reader.read()).value.length;
    await sleep(1200);
    for (let step; !(step = await reader.read()).done;) bytes += step.value.length;
    return text(String(bytes));
  });
  await using server = await serve(app, quietly({ bodyTimeout: 400, minBodyRate: 1e9 }));
  const post = async (path, bytes) =>
    (await fetch(server.url + path, { method: "POST", body: "a".repeat(bytes) })).text();
  const answers = await Promise.all([post("/queue", 10), post("/queue", 500_000), post("/pauses", 500_000)]);
  assert.deepEqual(answers, ["10", "500000", "500000"]);
});

test("a body is read in every way as it would be without a deadline", async () => {
  const ways = {
    text: (request) => request.text(),
    json: async (request) => JSON.stringify(await request.json()),
    blob: async (request) => (await request.blob()).text(),
    stream: (request) => new Response(request.body).text(),
    copy: (request) => new Request(request.url, { method: "POST", body: request.body, duplex: "half" }).text(),
    twice: async (request) => (await request.clone().text(), request.text()),
  };
  const app = new Router().post("/{way}", async (request, ctx) => {
    const before = request.bodyUsed;
    const read = await ways[ctx.params.way](request);
    const again = await request.text().then(() => "read again", () => "used up");
    return Response.json([read, before, again, request instanceof Request, ctx.peer, request.signal.aborted]);
  });
  await using server = await serve(app, quietly());
  for (const way of Object.keys(ways)) {
    for (const body of ['"é"', JSON.stringify("a".repeat(300_000))]) {
      const answer = await (await fetch(`${server.url}/${way}`, { method: "POST", body })).json();
      // Deno's own request can be read again, once something else has taken its small body.
      const again = runtime === "deno" && ["stream", "copy"].includes(way) ? answer[2] : "used up";
      assert.deepEqual(answer, [body, false, again, true, "127.0.0.1", false], `${way}, ${body.length}`);
    }
  }
});

test(
  "a body that nobody reads leaves the connection ready for the next request",
  exceptOn("deno 2.5", "it closes such a connection"),
  async () => {
    const app = new Router().get("/", () => text("next")).post("/", () => sleep(1).then(() => text("no", 429)));
    await using server = await serve(app, quietly());
    for (const length of [10, 20_000, 300_000]) {
      using client = openConnection(server, postHead("/", length) + "a".repeat(length));
      await client.has(/^HTTP\/1.1 429/);
      client.write("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
      await client.has(/next/);
    }
  },
);

test(
  "the runtime's own ceiling on a body is out of the way",
  exceptOn("bun 1.3", "it would hold the body in memory"),
  async () => {
    const app = new Router().use(bodyLimit(1000)).post("/", () => text("never"));
    await using server = await serve(app, quietly());
    using client = openConnection(server, postHead("/", 5e9));
    await client.has(/^HTTP\/1.1 413[^]*application\/problem\+json/);
  },
);

const cutsConnections = runtime === "deno" ? { skip: "Deno.serve has no way to cut a connection" } : {};

test("slow headers and idle connections are cut, and a slow handler is not", cutsConnections, async () => {
  const app = new Router().get("/{ms}", (_request, ctx) => sleep(Number(ctx.params.ms)).then(() => text("done")));
  app.with(timeout(60_000)).get("/kept/open", () => sleep(10).then(() => text("done")));
  await using server = await serve(app, quietly({ headerTimeout: 1000, bodyTimeout: 500 }));
  const get = (path) => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;
  using silent = openConnection(server);
  using dripping = openConnection(server, "GET /0 HTTP/1.1\r\nX: ");
  using idle = openConnection(server, get("/0"));
  using keptOpen = openConnection(server, get("/kept/open"));
  using unread = openConnection(server, postHead("/none/such", 1e6));
  using slow = openConnection(server, get(runtime === "bun" ? "/8500" : "/2000"));
  dripping.drip("a", 100);
  unread.drip("a", 100);
  await slow.has(/done/);
  for (const [name, client] of Object.entries({ silent, dripping, idle, keptOpen, unread })) {
    await until(() => client.isClosed).catch(() => assert.fail(`${name} is still open`));
  }
});
