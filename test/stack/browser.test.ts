import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { bodyLimit, uploads } from "@psijs/psi/middleware";
import { html, page } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { folder } from "../support/folder.ts";

test("a browser that is still sending gets to see the 413 page", needsBrowser(), async () => {
  using dir = folder({ "40": new Uint8Array(40e6), "8": new Uint8Array(8e6) });
  const read = async (_request, ctx) => new Response(`${(await ctx.body.form()).get("file").size}`);
  const app = new Router().get(
    "/{any}",
    () =>
      page(
        html`<form method="post" enctype="multipart/form-data"><input type="file" name="file"><button>Send</button></form>`,
      ),
  );
  app.with(uploads({ dir: dir.path("spool"), maxFileSize: 1e6 })).post("/uploads", read);
  app.with(bodyLimit(1e6)).post("/limit", read);
  await using server = await testServer(app);
  await using browser = await launchBrowser();
  const tab = await browser.newPage();
  for (const [path, file] of [["uploads", "40"], ["uploads", "8"], ["limit", "8"]]) {
    await tab.goto(`${server.url}/${path}`);
    await tab.setInputFiles("input", dir.path(file));
    await tab.click("button");
    assert.equal(await tab.textContent("h1"), "413 Content Too Large");
  }
});
