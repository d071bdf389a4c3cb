import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { apiDocs } from "@psijs/psi/docgen";
import { secureHeaders } from "@psijs/psi/middleware";
import { testClient, testServer } from "@psijs/psi/testing";
import { z } from "zod";
import { onOneRuntime } from "../../support/compile.ts";
import { launchBrowser, needsBrowser } from "../../support/browser.ts";

const markup = '"><img src=x>';

function site() {
  const api = new Router();
  api.mount("/v1/docs", apiDocs(api, { title: markup, version: markup, description: markup }));
  const body = z.object({ [markup]: z.enum([markup]).describe(markup), b: z.string().regex(/<img>/).default(markup) });
  const options = { summary: markup, tags: [markup], body: body.meta({ id: markup }), responses: { 200: markup } };
  api.method("PURGE", "/{a:<img>}", options, () => new Response(""));
  return new Router().use(secureHeaders()).mount("/{tenant}", api);
}

test("the handler serves the page and the document, wherever its router is mounted", async () => {
  const client = testClient(site());
  for (const tenant of ["one", "two"]) {
    const { servers, paths } = await (await client.get(`/${tenant}/v1/docs/openapi.json`)).json();
    assert.deepEqual([servers, Object.keys(paths)], [[{ url: `/${tenant}` }], ["/{a}"]]);
  }
  const page = await (await client.get("/one/v1/docs")).text();
  assert.match(page, /PURGE/);
  assert.doesNotMatch(page, /<img|<script|="https?:/);
  assert.equal((await client.get("/one/v1/docs/other")).status, 404);
  assert.equal((await client.post("/one/v1/docs")).headers.get("allow"), "GET, HEAD");
  assert.throws(() => apiDocs(new Router(), { title: "No version" }), /apiDocs/);
});

test(
  "a browser gets a styled page with working links, behind secureHeaders",
  { ...onOneRuntime, ...needsBrowser() },
  async () => {
    await using server = await testServer(site());
    await using browser = await launchBrowser();
    const page = await browser.newPage();
    for (const path of ["/one/v1/docs", "/one/v1/docs/"]) {
      await page.goto(server.url + path);
      const seen = await page.evaluate(`({
      title: document.querySelector("h1").textContent,
      nav: getComputedStyle(document.querySelector("nav")).position,
      document: document.querySelector("header a").pathname,
      dead: [...document.querySelectorAll("a[href^='#']")].filter((a) => !document.getElementById(a.hash.slice(1))).length,
    })`);
      assert.deepEqual(seen, { title: markup, nav: "fixed", document: "/one/v1/docs/openapi.json", dead: 0 });
    }
  },
);
