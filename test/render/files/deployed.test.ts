import assert from "node:assert/strict";
import { test } from "node:test";
import { execFileSync } from "node:child_process";
import { symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Router } from "@psijs/psi";
import { staticFiles } from "@psijs/psi/render";
import { folder } from "../../support/folder.ts";
import { answer, call } from "../../support/http.ts";
import { exceptOn, findProgram, root, runtime, startProgram } from "../../support/runtime.ts";

test("a single-page app is served at any path that hides nothing", async () => {
  const files = { "index.html": "app", ".env": "secret", "a/b.txt": "file" };
  const app = new Router().mount("/", staticFiles({ files, fallback: "index.html" }));
  const get = (path) => answer(app, path, { headers: { accept: "text/html" } });
  for (const path of ["/branch/feature%2Flogin", "/a%2Fb.txt", "/go/https://a.example", "/user/a%5Cb"]) {
    assert.deepEqual(await get(path), [200, "app"], path);
  }
  for (const path of ["/.env", "/a%2F.env", "/a%2F..%2Fb", "/a%5C..%5Cb"]) {
    assert.equal((await get(path))[0], 404, path);
  }
});

test("a file that changes with the same size and a fixed time is sent again", async () => {
  for (const [size, time] of [[100_000, 1], [100_000, 315532801], [100_000, 1700000000], [10, 1]]) {
    using site = folder({});
    const app = new Router().mount("/", staticFiles({ root: site.path("") }));
    const deploy = (letter) => {
      writeFileSync(site.path("a.js"), letter.repeat(size));
      utimesSync(site.path("a.js"), time, time);
    };
    const head = (headers) => call(app, "/a.js", { method: "HEAD", headers });
    deploy("a");
    const { headers } = await head();
    const ifNoneMatch = { "if-none-match": headers.get("etag") };
    deploy("a");
    assert.equal((await head(ifNoneMatch)).status, 304);
    deploy("b");
    assert.equal((await head(ifNoneMatch)).status, 200);
    assert.equal(headers.has("last-modified"), time > 1e9);
  }
});

if (runtime === "bun") {
  const embedding = exceptOn("bun 1.3", "it cannot embed a folder");
  test("files and templates are served from inside a compiled program", embedding, async () => {
    using project = folder({
      "pub/a/b.txt": "small",
      "pub/big.txt": "0123456789".repeat(10_000),
      "pub/home.eta": "<%= 1 + 1 %>",
      "app.ts": `import { Router } from "${join(root, "mod.ts")}";
        import { staticFiles, templates, view } from "${join(root, "render/mod.ts")}";
        const root = new URL("./pub", import.meta.url);
        const app = new Router().use(templates({ root })).get("/", (_request, ctx) => view(ctx, "home"));
        console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.mount("/", staticFiles({ root })).fetch }).url.href);`,
    });
    symlinkSync(join(root, "node_modules"), project.path("node_modules"));
    const build = ["build", "--compile", "--asset=pub", "app.ts", "--outfile", "app"];
    execFileSync(findProgram("bun"), build, { cwd: project.path(""), stdio: "pipe" });
    await using server = await startProgram(["env", project.path("app")]);
    const get = async (path, headers) => await (await fetch(server.url + path, { headers })).text();
    assert.deepEqual([await get("/"), await get("/a/b.txt"), (await get("/big.txt")).length], ["2", "small", 100_000]);
    assert.equal(await get("/big.txt", { range: "bytes=3-5" }), "345");
    assert.equal((await get("/big.txt", { range: "bytes=3-5", "if-range": '"old"' })).length, 100_000);
  });
}
