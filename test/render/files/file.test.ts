import assert from "node:assert/strict";
import { readdirSync, readlinkSync, truncateSync, utimesSync } from "node:fs";
import { connect } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Router } from "@psijs/psi";
import { file, staticFiles } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import fc from "fast-check";
import { captureConsole } from "../../support/console.ts";
import { answer, call, rawRequest } from "../../support/http.ts";
import { exceptOn } from "../../support/runtime.ts";
import { sleep, until } from "../../support/wait.ts";
import { folder } from "../../support/folder.ts";

const SAVED = "Sun, 06 Nov 1994 08:49:37 GMT";
const EARLIER = "Sun, 06 Nov 1994 08:49:36 GMT";

const contentOf = (size) => Array.from({ length: size / 10 }, (_, i) => String(i).padStart(10, ".")).join("");
/** As a logger does, which makes the router pass a streamed body through its own hands. */
const watching = (next) => (request, ctx) => (ctx.onFinish(() => {}), next(request, ctx));

/** Serves one file in each way: the paths are in `ways`. */
function downloads(content) {
  const root = folder({ "a.txt": content });
  const time = Date.parse(SAVED) / 1000 + 0.5;
  utimesSync(root.path("a.txt"), time, time);
  const app = new Router().all("/one", (request) => file(request, root.path("a.txt")));
  app.mount("/plain", staticFiles({ root: root.root }));
  app.with(watching).mount("/watched", staticFiles({ root: root.root }));
  return { ...root, app, ways: ["/one", "/plain/a.txt", "/watched/a.txt"] };
}

for (const size of [50, 600_000]) {
  const content = contentOf(size);

  test(`ranges of a file of ${size} bytes`, async () => {
    using site = downloads(content);
    await using server = await testServer(site.app);
    for (const path of site.ways) {
      const ask = async (headers) => {
        const response = await fetch(server.url + path, { headers });
        const body = await response.text();
        return [response.status, response.headers.get("content-range"), response.ok ? body : ""];
      };
      const part = (start, end) => [206, `bytes ${start}-${end - 1}/${size}`, content.slice(start, end)];
      const whole = [200, null, content];
      const etag = (await fetch(server.url + path, { method: "HEAD" })).headers.get("etag");
      for (
        const [range, expected, ifRange] of [
          ["bytes=-5", part(size - 5, size)],
          [`bytes=40-${size + 49}`, part(40, size)],
          ["bytes=0-0", part(0, 1)],
          ["BYTES=0-", part(0, size)],
          [`bytes=-${"9".repeat(400)}`, part(0, size)],
          [`bytes=${size + 10}-`, [416, `bytes */${size}`, ""]],
          [`bytes=${size}-`, [416, `bytes */${size}`, ""]],
          ["bytes=-0", [416, `bytes */${size}`, ""]],
          ["bytes=9-5", whole],
          ["bytes=0-1,5-6", whole],
          ["lines=1-2", whole],
          ["bytes=5-9", part(5, 10), etag],
          ["bytes=5-9", part(5, 10), SAVED],
          ["bytes=5-9", whole, '"other"'],
          ["bytes=5-9", whole, `W/${etag}`],
          [`bytes=${size}-`, whole, EARLIER],
        ]
      ) assert.deepEqual(await ask({ range, ...ifRange && { "if-range": ifRange } }), expected, `${path} ${range}`);
    }
  });

  test(`preconditions and HEAD on a file of ${size} bytes`, async () => {
    using site = downloads(content);
    await using server = await testServer(site.app);
    for (const path of site.ways) {
      const send = (method, ...lines) => rawRequest(server, `${method} ${path} HTTP/1.1`, "Host: a", ...lines);
      const [head, full] = [await send("HEAD", "Range: bytes=0-1"), await send("GET")];
      const etag = full.headers.get("etag");
      assert.deepEqual([head.status, head.body, full.body], [200, "", content]);
      assert.deepEqual(
        ["content-length", "content-type", "etag", "last-modified", "accept-ranges"].map((name) =>
          head.headers.get(name)
        ),
        [String(size), "text/plain; charset=utf-8", etag, SAVED, "bytes"],
      );
      if (!path.startsWith("/watched")) assert.equal(full.headers.get("content-length"), String(size));
      for (
        const [status, ...lines] of [
          [304, `If-None-Match: "a,b", W/${etag}`],
          [304, "If-None-Match: *", "Range: bytes=0-1"],
          [200, 'If-None-Match: "a"', `If-Modified-Since: ${SAVED}`],
          [304, `If-Modified-Since: ${SAVED}`],
          [304, "If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT"],
          [304, "If-Modified-Since: Sun Nov  6 08:49:37 1994"],
          [200, `If-Modified-Since: ${EARLIER}`],
          [200, "If-Modified-Since: 2999"],
          [200, `If-Match: "a", ${etag}`, `If-Unmodified-Since: ${EARLIER}`],
          [200, "If-Match: *"],
          [412, `If-Match: W/${etag}`],
          [412, 'If-Match: "a"', `If-None-Match: ${etag}`],
          [412, `If-Unmodified-Since: ${EARLIER}`],
          [200, `If-Unmodified-Since: ${SAVED}`],
        ]
      ) assert.equal((await send("GET", ...lines)).status, status, `${path} ${lines}`);
      const { headers, body } = await send("GET", `If-None-Match: ${etag}`);
      assert.deepEqual([body, headers.get("etag"), headers.get("cache-control"), headers.get("content-type")], [
        "",
        etag,
        "no-cache",
        null,
      ]);
    }
    assert.equal((await call(site.app, "/one", { method: "POST", headers: { "if-none-match": "*" } })).status, 412);
  });
}

test("an empty file has no ranges", async () => {
  using site = downloads("");
  assert.deepEqual(await answer(site.app, "/one", { headers: { range: "bytes=0-" } }), [200, ""]);
});

test("no conditional header makes an error or a wrong part", async () => {
  const content = contentOf(50);
  using site = downloads(content);
  const token = fc.constantFrom("bytes=", ...'-,"* 059', "W/", SAVED, "Sun, 99 Xyz 1994 99:49:37 GMT");
  const name = fc.constantFrom(
    "range",
    "if-range",
    "if-match",
    "if-none-match",
    "if-modified-since",
    "if-unmodified-since",
  );
  const property = fc.asyncProperty(
    fc.dictionary(name, fc.array(token, { maxLength: 4 }).map((t) => t.join(""))),
    async (headers) => {
      const response = await call(site.app, "/one", { headers });
      assert.ok([200, 206, 304, 412, 416].includes(response.status));
      const [start, last] = response.headers.get("content-range")?.match(/\d+/g).map(Number) ?? [0, 49];
      if (response.ok) assert.equal(await response.text(), content.slice(start, last + 1));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a download that is neither a name nor a flag is refused", () => {
  assert.throws(() => file(new Request("http://localhost"), "LICENSE", { download: 1 }), /download must be/);
});

test("any download name works", async () => {
  using root = folder({ "report.pdf": "%PDF" });
  const app = new Router().get(
    "/",
    (request, ctx) =>
      file(request, pathToFileURL(root.path("report.pdf")), { download: ctx.url.searchParams.get("name") ?? true }),
  );
  await using server = await testServer(app);
  const disposition = async (name) => {
    const { headers } = await rawRequest(
      server,
      `GET /?${name === undefined ? "" : new URLSearchParams({ name })} HTTP/1.1`,
      "Host: a",
    );
    return headers.get("content-disposition");
  };
  assert.equal(await disposition(), 'attachment; filename="report.pdf"');
  assert.equal(await disposition(""), "attachment");
  assert.equal(await disposition("../a\r\n\x01\u202e;b"), 'attachment; filename=".._a____;b"');
  assert.equal(
    await disposition(`日😀 "5%" it's.pdf`),
    `attachment; filename="__ _5__ it's.pdf"; filename*=UTF-8''%E6%97%A5%F0%9F%98%80%20%225%25%22%20it%27s.pdf`,
  );
});

test("file answers 404 for what is missing, and with a root for what is outside or hidden", async () => {
  using outer = folder({ "secret": "x", "public/.env": "x", "public/a/b.txt": "b" });
  const options = { root: outer.path("public"), contentType: "text/x", cacheControl: "private" };
  const app = new Router().get("/in/{name}", (request, ctx) => file(request, ctx.params.name, options));
  app.get("/any/{name}", (request, ctx) => file(request, outer.path(ctx.params.name.replace("NUL", "\0"))));
  const { headers } = await call(app, "/in/a%2Fb.txt");
  assert.deepEqual([headers.get("content-type"), headers.get("cache-control")], ["text/x", "private"]);
  for (
    const path of ["/in/..%2Fsecret", "/in/.env", "/in/a", "/any/none", "/any/public", "/any/secret%2Fx", "/any/NUL"]
  ) {
    assert.equal((await call(app, path)).status, 404, path);
  }
});

test("a file that shrinks breaks its transfer", async () => {
  using _errors = captureConsole("error");
  using site = downloads(contentOf(600_000));
  const app = new Router().get("/", (request) => {
    const response = file(request, site.path("a.txt"));
    truncateSync(site.path("a.txt"), 300_000);
    return response;
  });
  await using server = await testServer(app);
  // Bun measures the file again as it sends it, unless it has a Range to ignore.
  await assert.rejects(fetch(server.url, { headers: { range: "ignored" } }).then((response) => response.text()));
});

if (process.platform === "linux") {
  const openIn = (root) =>
    readdirSync("/proc/self/fd").filter((fd) => {
      try {
        return readlinkSync(`/proc/self/fd/${fd}`).startsWith(root);
      } catch {
        return false;
      }
    }).length;

  const startDownload = (server, path) =>
    new Promise((resolve, reject) => {
      const socket = connect(server.port, "127.0.0.1").on("error", reject);
      socket.once("data", () => resolve(socket.pause())).write(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
    });

  const slowsDown = exceptOn("bun 1.3", "it reads a response's stream as fast as it comes");

  test("10,000 HEAD, 304 and aborted downloads leave no file open", slowsDown, async () => {
    using site = downloads("");
    truncateSync(site.path("a.txt"), 2 ** 30);
    await using server = await testServer(site.app);
    await Promise.all(site.ways.map(async (path) => {
      for (let round = 0; round < 33; round++) {
        const requests = [`HEAD ${path} HTTP/1.1`, `GET ${path} HTTP/1.1\r\nIf-None-Match: *`];
        const socket = connect(server.port, "127.0.0.1");
        for (let i = 0; i < 100; i++) {
          socket.write(`${requests[i % 2]}\r\nHost: a\r\n\r\n`);
          assert.match(String(await new Promise((resolve) => socket.once("data", resolve))), /^HTTP\/1.1 (200|304)/);
        }
        socket.destroy();
        for (let i = 0; i < 2; i++) (await startDownload(server, path)).destroy();
      }
    }));
    await until(() => openIn(site.root) === 0);
  });

  test("a stalled download of a huge file reads only a little of it", slowsDown, async () => {
    using site = downloads("");
    truncateSync(site.path("a.txt"), 2 ** 31);
    await using server = await testServer(site.app);
    const before = process.memoryUsage().rss;
    const sockets = await Promise.all(site.ways.map((path) => startDownload(server, path)));
    await sleep(500);
    await until(() => openIn(site.root) === 3);
    assert.ok(process.memoryUsage().rss - before < 2 ** 28);
    for (const socket of sockets) socket.destroy();
    await until(() => openIn(site.root) === 0);
  });
}
