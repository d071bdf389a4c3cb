import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { basePath, compress, etag, liveReload, secureHeaders } from "@psijs/psi/middleware";
import { html, json, page } from "@psijs/psi/render";
import { testClient } from "@psijs/psi/testing";
import { folder } from "../../support/folder.ts";

const BROWSER = { accept: "text/html", "accept-encoding": "gzip" };
const TAG = /<script src="(.*?)" nonce="(.*?)" data-version="(\w+)" data-method="GET"><\/script>$/;

function site(root, ...middleware) {
  const app = new Router().use(liveReload({ root }), ...middleware, secureHeaders(), compress(), etag());
  app.get("/", () => page(html`<p>${"é".repeat(2000)}</p>`));
  app.get("/stream", () => new Response(new Response("<p>").body, { headers: { "content-type": "text/html" } }));
  app.get("/data", () => json([]));
  return testClient(app, { headers: BROWSER });
}

test("pages get the script, with the prefix and the nonce, and nothing else does", async () => {
  using project = folder();
  const client = site(project.root, basePath("/blog"));
  const first = await client.get("/blog/");
  const [, source, nonce] = TAG.exec(await first.text());
  assert.ok(first.headers.get("content-security-policy").includes(`'nonce-${nonce}'`));
  assert.match(source, /^\/blog\//);
  assert.match(await (await client.get(source)).text(), /EventSource/);
  assert.match(await (await client.get("/", { headers: { "if-none-match": first.headers.get("etag") } })).text(), TAG);
  assert.match(await (await client.get("/stream")).text(), TAG);

  assert.equal(await (await client.get("/data")).text(), "[]");
  assert.equal(
    await (await client.get("/stream", { headers: { "sec-fetch-dest": "empty", "accept-encoding": "" } })).text(),
    "<p>",
  );
  assert.throws(() => liveReload({ root: project.path("missing") }), /cannot read the folder/);
});

test("the version changes with a template at once, and with code only after a restart", async () => {
  using project = folder({ "app.ts": "1", "views/home.eta": "1" });
  const versionOf = async (client) => TAG.exec(await (await client.get("/")).text())[3];
  const client = site(project.root);
  const first = await versionOf(client);
  await using events = await client.events("/_live-reload/events");
  assert.equal((await events.receive()).data, first);

  for (const name of ["data/app.db", "node_modules/a/a.css", ".git/a.css"]) project.write(name, "22");
  assert.equal(await versionOf(site(project.root)), first);
  project.write("views/home.eta", "22");
  const second = (await events.receive()).data;
  assert.deepEqual([second === first, await versionOf(site(project.root))], [false, second]);

  project.write("app.ts", "22");
  assert.equal(await versionOf(client), second);
  assert.notEqual(await versionOf(site(project.root)), second);
});
