import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { basePath } from "@psijs/psi/middleware";
import { bytes, html, noContent, page, text } from "@psijs/psi/render";
import { sessions } from "@psijs/psi/session";
import { testClient, testServer } from "@psijs/psi/testing";
import { launchBrowser, needsBrowser } from "../../support/browser.ts";
import { onOneRuntime } from "../../support/compile.ts";
import { call } from "../../support/http.ts";
import { root } from "../../support/runtime.ts";
import { SECRET } from "./app.ts";

const PAGE = { accept: "text/html" };
const HTMX = { "hx-request": "true", "hx-current-url": "http://localhost/blog/list?p=2" };

function site(options = { loginUrl: "/login" }) {
  const session = sessions({ secrets: [SECRET] });
  const user = session.required(options);
  const app = new Router().use(basePath("/blog"), session);
  app.post("/login", (_request, ctx) => (ctx.get(session).login("ada"), noContent()));
  app.mount("/my", new Router().use(user).all("/*", (_request, ctx) => text(ctx.get(user))));
  return app;
}

test("a user's id is provided, and each kind of stranger is sent where it can go", async () => {
  const client = testClient(site());
  await client.post("/blog/login");
  assert.equal(await (await client.get("/blog/my/notes")).text(), "ada");

  const login = (next) => `/blog/login?${new URLSearchParams({ next })}`;
  for (
    const [init, expected] of [
      [{ headers: PAGE }, [303, login("/blog/my/notes?a=%26"), null]],
      [{ method: "POST", headers: { ...PAGE, referer: "https://localhost/blog/edit" } }, [
        303,
        login("/blog/edit"),
        null,
      ]],
      [{ method: "POST", headers: { ...PAGE, referer: "https://other.test/edit" } }, [303, "/blog/login", null]],
      [{ method: "POST", headers: { ...PAGE, referer: "http://localhost//other.test" } }, [303, "/blog/login", null]],
      [{ headers: HTMX }, [401, null, login("/blog/list?p=2")]],
      [{ headers: { ...HTMX, "hx-boosted": "true" } }, [401, null, login("/blog/my/notes?a=%26")]],
      [{ headers: { accept: "*/*" } }, [401, null, null]],
    ]
  ) {
    const { status, headers } = await call(site(), "/blog/my/notes?a=%26", init);
    assert.deepEqual([status, headers.get("location"), headers.get("hx-redirect")], expected);
    assert.match(headers.get("cache-control"), /no-store/);
  }
});

test("loginUrl may be whole or missing, and is checked at start-up", async () => {
  const ask = (options) => call(site(options), "/my/a", { headers: PAGE });
  const { headers } = await ask({ loginUrl: "https://id.test/in?app=1" });
  assert.deepEqual([headers.get("location"), (await ask({})).status], [
    "https://id.test/in?app=1&next=%2Fblog%2Fmy%2Fa",
    401,
  ]);
  for (const loginUrl of ["login", "//id.test", "", 1]) {
    assert.throws(() => site({ loginUrl }), /loginUrl must be a path/);
  }
});

test("htmx goes to the login page as a whole page", { ...needsBrowser(), ...onOneRuntime }, async () => {
  const app = site();
  const script = readFileSync(join(root, "node_modules/htmx.org/dist/htmx.js"));
  app.get("/htmx.js", () => bytes(script, { headers: { "content-type": "text/javascript" } }));
  app.get("/login", () => page(html`<h1>Log in</h1>`));
  app.get(
    "/list",
    () => page(html`<script src="/blog/htmx.js"></script><button hx-get="/blog/my/notes">More</button>`),
  );
  await using server = await testServer(app);
  await using browser = await launchBrowser();
  const tab = await browser.newPage();
  await tab.goto(`${server.url}/blog/list?p=2`);
  await tab.click("button");
  await tab.waitForURL(`${server.url}/blog/login?next=%2Fblog%2Flist%3Fp%3D2`);
  assert.equal(await tab.locator("body").textContent(), "Log in");
});
