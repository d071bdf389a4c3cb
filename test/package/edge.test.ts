import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { bundle, hostsPrograms, installed } from "../support/installed.ts";
import { startWorker } from "../support/workerd.ts";
import manifest from "../../package.json" with { type: "json" };

const APP = `
import { Router } from "@psijs/psi";
import { jwt, signJwt } from "@psijs/psi/jwt";
import { byHeader, coalesce, cors, csrf, etag, rateLimit, requestId, requestIdKey, secureHeaders, shed, throttle }
  from "@psijs/psi/middleware";
import { assets, html, json, page, text } from "@psijs/psi/render";
import { sessions } from "@psijs/psi/session";
import { z } from "zod";

const secret = "0123456789abcdef0123456789abcdef";
const session = sessions({ secrets: [secret] });
const app = new Router().use(shed(), requestId(), secureHeaders(), cors({ origin: "https://app.example" }), csrf());
app.use(throttle({ limit: 9 }), assets({ files: { "a.css": "p {}" } }), session);
app.post("/items", { body: z.object({ count: z.int() }) }, (_request, ctx) => json(ctx.input.body, 201));
app.with(etag()).get("/page", (_request, ctx) => page(html\`<a href="\${ctx.query.get("q")}">\${"<b>"}</a>\`));
app.with(rateLimit({ limit: 1, window: 1e6, algorithm: "sliding-log", key: byHeader("x-key") }))
  .get("/limited", () => text("ok"));
app.post("/login", (_request, ctx) => (ctx.get(session).login("ada"), text("in")));
app.get("/me", (_request, ctx) => json(ctx.get(session).user ?? null));
let calls = 0;
app.with(coalesce({ ttl: 1e6 })).get("/shared", () => new Response(String(++calls)))
  .get("/own", (_request, ctx) => text(ctx.get(requestIdKey)));
app.get("/token", async () => text(await signJwt({}, { secret, expiresIn: 60_000 })));
app.with(jwt({ secret })).get("/guarded", () => text("ok"));
export default app;`;

if (hostsPrograms) {
  test("every entry that needs no disk or socket bundles for a browser", async () => {
    const entries = Object.keys(manifest.exports).filter((entry) =>
      !["./serve", "./testing", "./profiler"].includes(entry)
    );
    const source = entries.map((entry, at) => `export * as e${at} from "@psijs/psi${entry.slice(1)}";`).join("\n");
    using project = installed([], { "app.js": source });
    assert.doesNotMatch(await bundle(project, { platform: "browser" }), /(?:from |import\()"node:/);
  });

  test("a minimal bundle has no helper that it does not use, and for workerd no other runtime", async () => {
    const source = `import { Router } from "@psijs/psi"; import { json } from "@psijs/psi/render";
      export default new Router().get("/", () => json(1));`;
    using project = installed([], { "app.js": source });
    for (const platform of ["browser", "node"]) {
      const code = await bundle(project, { platform });
      assert.match(code, /runtime\/deno/);
      assert.doesNotMatch(code, /__rewrite/);
      assert.doesNotMatch(code, /node_modules\/(?!@psijs)|modules\/render\/(?!responses)|router\/websocket/);
    }
    assert.doesNotMatch(await bundle(project, { conditions: ["workerd"] }), /runtime\/(?:deno|node)/);
  });

  for (const conditions of [["workerd", "worker", "browser"], undefined]) {
    test(`an app runs under workerd, bundled for ${conditions ? "it" : "a browser"}`, async () => {
      using project = installed(["zod"], { "app.js": APP });
      await bundle(project, { conditions });
      await using server = await startWorker(project.root, ["bundle.js"]);
      const get = (path, headers) => fetch(server.url + path, { headers });
      const textOf = async (path, headers) => await (await get(path, headers)).text();
      const post = (path, body) => fetch(server.url + path, { method: "POST", body: new URLSearchParams(body) });

      assert.deepEqual(await (await post("/items", { count: 2 })).json(), { count: 2 });
      assert.equal((await post("/items", { count: "two" })).status, 422);

      const page = await get("/page?q=javascript:1", { origin: "https://app.example" });
      assert.equal(await page.text(), '<a href="about:invalid#blocked">&lt;b&gt;</a>');
      assert.equal(page.headers.get("access-control-allow-origin"), "https://app.example");
      assert.equal((await get("/page?q=javascript:1", { "if-none-match": page.headers.get("etag") })).status, 304);

      const statuses = [];
      for (const key of ["a", "a", "b"]) statuses.push((await get("/limited", { "x-key": key.repeat(99) })).status);
      assert.deepEqual(statuses, [200, 429, 200]);

      const cookie = (await post("/login")).headers.getSetCookie()[0].split(";")[0];
      assert.deepEqual([await textOf("/me", { cookie }), await textOf("/me", { cookie: `${cookie}x` })], [
        '"ada"',
        "null",
      ]);

      assert.deepEqual([await textOf("/shared"), await textOf("/shared")], ["1", "1"]);
      assert.notEqual(await textOf("/own"), await textOf("/own"));

      const authorization = `Bearer ${await textOf("/token")}`;
      assert.deepEqual([(await get("/guarded", { authorization })).status, (await get("/guarded")).status], [200, 401]);

      const digest = createHash("sha256").update("p {}").digest();
      const { headers } = await get(`/assets/a.${digest.toString("hex").slice(0, 16)}.css`);
      assert.match(headers.get("cache-control"), /immutable/);
      assert.ok(headers.get("etag").includes(digest.toString("base64url").slice(0, 22)));
    });
  }
}
