// What careless and unlucky visitors do to the example site.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { testClient } from "@psijs/psi/testing";
import { openDatabase } from "../../examples/database.ts";
import { createSite } from "../../examples/site/app.ts";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { folder } from "../support/folder.ts";
import { hostsPrograms } from "../support/installed.ts";
import { root } from "../support/runtime.ts";
import { startSite } from "./site_server.ts";

const ADA = { username: "ada", password: "a difference engine" };
const GIF = Buffer.from("R0lGODlhAQABAIAAAP8AAP///yH5BAAAAAAALAAAAAABAAEAAAICRAEAOw==", "base64");
const visit = (options) =>
  testClient(createSite({ log: (next) => next, ...options }), { headers: { accept: "text/html" } });
const read = async (client, path) => (await client.get(path)).text();

test("a refused form does not count, and past the limit the form comes back with its text and the wait", async () => {
  const client = visit({ notesPerMinute: 1 });
  const sign = (message) => client.post("/", { form: { name: "Ada", message } });
  for (const blank of ["", " ", "\u200b", "\u3164\n\u2800"]) assert.equal((await sign(blank)).status, 422);
  assert.equal((await sign("One")).status, 303);
  const refused = await sign("Two <b>");
  assert.equal(refused.status, 429);
  assert.match(await refused.text(), /Wait \d+ s[^]*>Two &lt;b&gt;<\/textarea>/);
});

test("notes have dates and pages, and an error page says what is missing", async () => {
  const client = visit({ notesPerMinute: 100 });
  for (let count = 1; count <= 21; count++) {
    await client.post("/", { form: { name: "Ada", message: `Note ${count}.` } });
  }
  const first = await read(client, "/");
  assert.match(first, />\d{4}-\d\d-\d\d \d\d:\d\d UTC</);
  assert.doesNotMatch(first, /Note 1\./);
  const second = await read(client, /href="([^"#]+)#result" rel="next"/.exec(first)[1]);
  assert.deepEqual(second.match(/Note \d+\.|rel="next"/g), ["Note 1."]);
  assert.match(await read(client, "/api/articles/99"), /No such article/);
});

test("a member's notes are told apart, and get a picture that comes later", async () => {
  using data = folder();
  const client = visit({ data: data.root });
  await client.post("/", { form: { name: "ada", message: "By a guest" } });
  await client.post("/signup", { form: ADA });
  await client.post("/", { form: { name: "ada", message: "By the member" } });
  await client.post("/account", { form: { picture: new File([GIF], "a.gif") } });
  const [member, guest] = (await read(client, "/")).match(/<li[^]*?<\/li>/g);
  assert.match(member, /pictures\/ada[^]*class="member"[^]*By the member/);
  assert.doesNotMatch(guest, /pictures|member/);
});

test("a guestbook of version 0.3 opens whole", async () => {
  using data = folder();
  const db = openDatabase(data.path("guestbook.db"));
  db.exec(readFileSync(join(root, "test/fixtures/guestbook-0.3.sql"), "utf8"));
  const client = visit({ db, data: data.root });
  const notes = await (await client.get("/notes", { headers: { accept: "application/json" } })).json();
  assert.deepEqual(notes.slice(0, 2).map(({ name, link, message, account }) => [name, link, message, account]), [
    ["Ada L.", "https://example.com/", "With a picture", "ada"],
    ["Guest", undefined, "Three\n\n\nbreaks", undefined],
  ]);
  assert.match(notes[0].picture, /^\/pictures\/ada\?v=\w+$/);
  assert.equal(notes.length, 5);
  assert.equal((await client.post("/login", { form: ADA })).status, 303);
  assert.equal((await client.post("/", { form: { name: "Ada", message: "New" } })).status, 303);
  db.close();
});

if (hostsPrograms) {
  const click = (page, name, how = "click") =>
    Promise.all([page.waitForEvent("load"), page.getByRole("button", { name })[how]()]);
  const isInView = (page, selector) =>
    page.locator(selector).first().evaluate((element) => {
      const { top, bottom } = element.getBoundingClientRect();
      return top >= 0 && bottom <= innerHeight;
    });
  /** Slow answers leave time for a second click. */
  const slowly = (route) =>
    route.request().method() === "POST"
      ? route.fetch({ maxRedirects: 0 }).then(async (response) => {
        await new Promise((resolve) => setTimeout(resolve, 300));
        await route.fulfill({ response }).catch(() => {});
      })
      : route.continue();

  test(
    "on a phone, long text is refused whole, a double click counts once, and the result is in view",
    needsBrowser(),
    async () => {
      await using server = await startSite("bun");
      await using browser = await launchBrowser();
      const page = await browser.newPage({ baseURL: server.url, viewport: { width: 390, height: 720 } });
      const paste = async (selector, text) => (await page.fill(selector, ""), page.keyboard.insertText(text));
      const clickTwice = (name) =>
        Promise.all([
          page.waitForEvent("load"),
          page.getByRole("button", { name }).evaluate((
            button,
          ) => (button.click(), setTimeout(() => button.click(), 100))),
        ]);
      await page.goto("/");
      await paste("#name", "Ada");
      await paste("#message", "x".repeat(330));
      await click(page, "Sign the guestbook");
      assert.deepEqual([(await page.inputValue("#message")).length, await isInView(page, ".error")], [330, true]);
      await paste("#message", `a${"\n".repeat(278)}b`);
      await click(page, "Sign the guestbook");
      assert.deepEqual([await page.locator(".note p").first().textContent(), await isInView(page, ".note")], [
        "a\n\nb",
        true,
      ]);

      await page.route((url) => ["/", "/signup"].includes(url.pathname), slowly);
      await paste("#message", "a\n".repeat(140));
      await clickTwice("Sign the guestbook");
      assert.deepEqual([await page.locator(".note").count(), await isInView(page, ".note")], [5, true]);

      await page.goto("/signup");
      await paste("#username", "a".repeat(26));
      await paste("#password", ADA.password);
      await click(page, "Sign up");
      assert.deepEqual([(await page.inputValue("#username")).length, await page.locator("#username-error").count()], [
        26,
        1,
      ]);
      await paste("#username", "ada");
      await paste("#password", ADA.password);
      await clickTwice("Sign up");
      assert.match(await page.locator(".flash").textContent(), /Welcome, ada/);
    },
  );

  test("a picture that is cut off is refused in each format, and the good one stays", needsBrowser(), async () => {
    await using browser = await launchBrowser();
    const drawn = await (await browser.newPage()).evaluate(() =>
      ["png", "jpeg", "webp"].map((type) => document.createElement("canvas").toDataURL(`image/${type}`).split(",")[1])
    );
    for (const bytes of [GIF, ...drawn.map((text) => Buffer.from(text, "base64"))]) {
      using data = folder();
      const client = visit({ data: data.root });
      await client.post("/signup", { form: ADA });
      const upload = (end) => client.post("/account", { form: { picture: new File([bytes.subarray(0, end)], "a") } });
      assert.equal((await upload()).status, 303);
      for (const end of [20, -1]) assert.match(await (await upload(end)).text(), /end of that picture is missing/);
      assert.deepEqual(Buffer.from(await (await client.get("/pictures/ada")).arrayBuffer()), bytes);
    }
  });

  test(
    "seven tabs share one feed, which comes back after a 503 and after its tab has closed",
    needsBrowser(),
    async () => {
      await using server = await startSite("bun");
      await using browser = await launchBrowser();
      const context = await browser.newContext({ baseURL: server.url });
      await context.route(/\/feed\?/, (route) => route.fulfill({ status: 503 }), { times: 1 });
      const tabs = [];
      for (let count = 0; count < 7; count++) {
        tabs.push(await context.newPage());
        await tabs.at(-1).goto("/");
        await tabs.at(-1).locator('#status[data-state="Live"]').waitFor();
      }
      for (const message of ["To seven", "To six"]) {
        await tabs.at(-1).fill("#name", "Ada");
        await tabs.at(-1).fill("#message", message);
        await click(tabs.at(-1), "Sign the guestbook");
        for (const tab of tabs) await tab.getByText(message).waitFor();
        await tabs.shift().close();
      }
    },
  );
}
