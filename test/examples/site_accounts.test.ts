import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { testClient } from "@psijs/psi/testing";
import { createSite } from "../../examples/site/app.ts";
import { nginxBlockFor } from "../docs/pages.ts";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { folder } from "../support/folder.ts";
import { needsNginx, startNginx } from "../support/nginx.ts";
import { needsRedis, startRedis } from "../support/redis.ts";
import { runtime, startScript } from "../support/runtime.ts";
import { until } from "../support/wait.ts";

const ADA = { username: "ada", password: "a difference engine" };
const GIF = Buffer.from("R0lGODlhAQABAIAAAP8AAP///yH5BAAAAAAALAAAAAABAAEAAAICRAEAOw==", "base64");

test("accounts refuse a taken name, strangers, other sites, large pictures and guessing", async () => {
  using data = folder();
  const site = createSite({ log: (next) => next, data: data.root });
  const [ada, stranger] = [testClient(site), testClient(site, { peer: "192.0.2.1" })];
  const upload = (client, size, headers = {}) =>
    client.post("/account", { form: { picture: new File([GIF, new Uint8Array(size)], "a.gif") }, headers });
  assert.equal((await ada.post("/signup", { form: ADA })).status, 303);
  assert.match(await (await stranger.post("/signup", { form: { ...ADA, username: "ADA" } })).text(), /name is taken/);
  assert.equal((await stranger.post("/signup", { form: { ...ADA, username: "../x" } })).status, 422);
  assert.equal((await upload(stranger, 0)).headers.get("location"), "/login");
  assert.equal((await upload(ada, 0, { "sec-fetch-site": "cross-site" })).status, 403);
  assert.match(await (await upload(ada, 2e6)).text(), /Keep it to 2 MB/);
  assert.equal((await upload(ada, 20e6)).status, 413);
  await until(() => readdirSync(data.root).length === 0);
  for (let tries = 0; tries < 8; tries++) assert.equal((await stranger.post("/login", { form: {} })).status, 422);
  assert.equal((await stranger.post("/login", { form: ADA })).status, 429);
});

// The servers are child processes, so one host is enough.
for (const on of runtime === "node" ? ["deno", "bun", "node"] : []) {
  test(`sign-up, a picture, logout and login work in Chromium, served by ${on} behind nginx at /blog/`, {
    ...needsBrowser(),
    ...needsNginx,
  }, async () => {
    using data = folder();
    await using server = await startScript(on, "examples/site/main.ts", { DATA_DIR: data.root, BASE_PATH: "/blog" });
    await using nginx = await startNginx(nginxBlockFor(server.url, "/blog/"));
    await using browser = await launchBrowser();
    const page = await browser.newPage();
    const faults = [];
    page.on("request", (request) => request.url().startsWith(`${nginx.url}/blog/`) || faults.push(request.url()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
    const click = (role, name) => Promise.all([page.waitForEvent("load"), page.getByRole(role, { name }).click()]);
    const submit = async (button, fields = {}) => {
      for (const [name, value] of Object.entries(fields)) await page.locator(`#${name}`).fill(value);
      await click("button", button);
      return page.locator(".flash, .error").allTextContents();
    };
    const upload = async (name, buffer) => {
      await page.locator("#picture").setInputFiles({ name, mimeType: "image/png", buffer });
      return submit("Save the picture");
    };
    const widthOf = (selector) => page.locator(selector).evaluate((image) => image.naturalWidth);

    await page.goto(`${nginx.url}/blog/`);
    await page.locator("#status", { hasText: "Live" }).waitFor();
    assert.deepEqual(await page.context().cookies(), []);
    await page.goto(`${nginx.url}/blog/account`);
    assert.deepEqual(await page.locator(".flash").allTextContents(), ["Please log in first."]);
    await click("link", "Sign up");
    assert.deepEqual(await submit("Sign up", { ...ADA, password: "short" }), ["Use at least 10 characters."]);
    assert.deepEqual([await page.inputValue("#username"), await page.inputValue("#password")], ["ada", ""]);
    assert.match((await submit("Sign up", ADA)).join(), /^Welcome, ada/);
    assert.equal(await page.evaluate(() => document.cookie), "");

    assert.deepEqual(await submit("Save the picture"), ["Choose a picture."]);
    assert.match((await upload("x.png", Buffer.from("<svg onload=alert(1)>"))).join(), /^That is not a PNG/);
    assert.deepEqual(await upload("../me.png", GIF), ["Your picture is saved."]);
    assert.equal(await widthOf(".portrait img"), 1);
    await until(() => readdirSync(data.root).join() === "picture-ada");

    await click("link", "Guestbook");
    assert.deepEqual(await submit("Sign the guestbook", { message: "Hello" }), []);
    assert.deepEqual([await page.locator(".name").first().textContent(), await widthOf("#notes img")], ["ada", 1]);

    assert.deepEqual(await submit("Log out"), ["You are logged out."]);
    await click("link", "Log in");
    assert.deepEqual(await submit("Log in", { ...ADA, password: "a wrong guess" }), ["Wrong name or password."]);
    assert.deepEqual(await submit("Log in", ADA), ["Welcome back, ada."]);
    await page.reload();
    assert.deepEqual(await page.locator(".flash, .me").allTextContents(), ["ada"]);
    await click("link", "Articles API");
    assert.match(await page.locator("body").textContent(), /Base URL \/blog\/api/);
    assert.deepEqual(faults, []);
  });
}

if (runtime === "node") {
  test("a Deno and a Bun process share the site's sessions through Redis", needsRedis, async () => {
    using data = folder();
    await using redis = await startRedis();
    const env = { REDIS_URL: redis.url, DATA_DIR: data.root };
    await using deno = await startScript("deno", "examples/site/main.ts", env);
    await using bun = await startScript("bun", "examples/site/main.ts", env);
    let cookie = "";
    const visit = async (server, path, body) => {
      const init = { method: body ? "POST" : "GET", body, headers: { cookie }, redirect: "manual" };
      const response = await fetch(server.url + path, init);
      cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
      return response.headers.get("location") ?? await response.text();
    };

    assert.equal(await visit(deno, "/signup", new URLSearchParams(ADA)), "/account");
    assert.match(await visit(bun, "/account"), /Welcome, ada/);
    assert.doesNotMatch(await visit(deno, "/account"), /Welcome/);
    const form = new FormData();
    form.append("picture", new File([GIF], "me.gif"));
    await visit(bun, "/account", form);
    assert.match(await visit(deno, "/account"), /Your picture is saved/);
    assert.match(await visit(deno, "/pictures/ada"), /^GIF89a/);

    const copied = cookie;
    await visit(bun, "/logout", new URLSearchParams());
    cookie = copied;
    assert.equal(await visit(deno, "/account"), "/login");
    assert.equal(await visit(bun, "/login", new URLSearchParams(ADA)), "/");
    assert.match(await visit(deno, "/"), /Welcome back, ada/);

    await redis.kill();
    assert.equal(JSON.parse(await visit(deno, "/account")).status, 503);
  });
}
