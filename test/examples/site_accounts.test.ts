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
import { runtime } from "../support/runtime.ts";
import { until } from "../support/wait.ts";
import { startSite } from "./site_server.ts";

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
  assert.equal((await upload(stranger, 0)).status, 401);
  assert.equal((await upload(ada, 0, { "sec-fetch-site": "cross-site" })).status, 403);
  assert.match(await (await upload(ada, 2e6)).text(), /The file is larger than 2 MB/);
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
    await using server = await startSite(on, { DATA_DIR: data.root, BASE_PATH: "/blog" });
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
    assert.equal(page.url(), `${nginx.url}/blog/login?next=%2Fblog%2Faccount`);
    await click("link", "Sign up");
    assert.deepEqual(await submit("Sign up", { ...ADA, password: "short" }), ["Use at least 10 characters."]);
    assert.deepEqual([await page.inputValue("#username"), await page.inputValue("#password")], ["ada", ""]);
    assert.match((await submit("Sign up", ADA)).join(), /^Welcome, ada/);
    assert.equal(await page.evaluate(() => document.cookie), "");

    assert.deepEqual(await submit("Save the picture"), ["Choose a picture."]);
    assert.match((await upload("x.png", Buffer.from("<svg onload=alert(1)>"))).join(), /^That is not a PNG/);
    assert.deepEqual(await upload("big.png", Buffer.alloc(3e6)), ["The file is larger than 2 MB"]);
    assert.deepEqual(await upload("../me.png", GIF), ["Your picture is saved."]);
    assert.equal(await widthOf(".portrait img"), 1);
    await until(() => readdirSync(data.root).filter((name) => !name.includes(".db")).join() === "picture-ada");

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

for (const on of runtime === "node" ? ["deno", "bun", "node"] : []) {
  test(
    `a login leads back, and outlasts the browser only with "remember me", served by ${on}`,
    needsBrowser(),
    async () => {
      using profile = folder();
      await using server = await startSite(on);
      await (await fetch(`${server.url}/signup`, { method: "POST", body: new URLSearchParams(ADA) })).text();
      const protectedPage = `${server.url}/account?tab=a%26b`;
      /** Starts the browser, goes to the protected page, and quits. */
      const withBrowser = async (steps) => {
        await using browser = await launchBrowser(profile.root);
        const page = await browser.newPage();
        await page.goto(protectedPage);
        await steps(page, async (password) => {
          await page.fill("#password", password);
          await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Log in" }).click()]);
        });
      };
      for (const remember of [false, true]) {
        await withBrowser(async (page, logIn) => {
          assert.equal(new URL(page.url()).pathname, "/login");
          await page.fill("#username", "ada");
          await page.getByLabel("Remember me").setChecked(remember);
          await logIn("a wrong guess");
          assert.equal(await page.locator(".error").textContent(), "Wrong name or password.");
          assert.equal(await page.getByLabel("Remember me").isChecked(), remember);
          await logIn(ADA.password);
          assert.equal(page.url(), protectedPage);
        });
      }
      await withBrowser(async (page) => {
        assert.deepEqual([page.url(), await page.locator(".me").textContent()], [protectedPage, "ada"]);
        // A picture that is far too large is refused while the browser is still sending it.
        await page.locator("#picture").setInputFiles({
          name: "a.png",
          mimeType: "image/png",
          buffer: Buffer.alloc(30e6),
        });
        await page.getByRole("button", { name: "Save the picture" }).click();
        assert.equal(await page.locator(".error").textContent(), "The file is larger than 2 MB");
      });
    },
  );
}
