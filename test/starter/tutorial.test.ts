import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { root, startProgram } from "../support/runtime.ts";
import { until } from "../support/wait.ts";
import { blocksOf, filesOf, parseCommand, run } from "./pages.ts";

const blocks = blocksOf("docs/start/tutorial.md");
const [install, watch, check, deploy] = blocks.filter(({ language }) => language === "sh");

// The tutorial asks for Node 24.
const NEWEST_NODE = join(root, "tools/packages/newest/node_modules/.bin/node");

function commandIn({ code }, on) {
  const { words, env } = code.trim().split("\n").map(parseCommand).find(({ words }) => words[0] === on);
  return { words: on === "node" ? words.with(0, NEWEST_NODE) : words, env };
}

function project(on, upTo) {
  const folder = installed(install.code.trim().split(" ").slice(3), filesOf(blocks.slice(0, upTo), on));
  if (on === "node") run(["npm", "pkg", "set", "type=module"], folder.root);
  return folder;
}

for (const on of hostsPrograms ? ["deno", "bun", "node"] : []) {
  const start = (block, cwd) => {
    const { words, env } = commandIn(block, on);
    // Node's watcher runs the app in a child, which must end with it.
    return startProgram(words, { cwd, env, detached: block === watch });
  };

  test(`the tutorial's first page is served, and its watcher picks up the rest, on ${on}`, async () => {
    using folder = project(on, blocks.indexOf(watch));
    await using server = await start(watch, folder.root);
    assert.equal(await (await fetch(`${server.url}/hello/you`)).text(), "Hello, you");

    for (const { file, code } of blocks.slice(blocks.indexOf(watch))) if (file) folder.write(file, code);
    const addresses = () => server.output().match(/http:\/\/127\.0\.0\.1:\d+/g);
    await until(() => addresses().length > 1);
    const get = (path) => fetch(addresses().at(-1) + path);
    await until(() => get("/api/links/0").then(({ ok }) => ok, () => false));
    folder.write("views/home.eta", "Edited");
    assert.equal(await (await get("/")).text(), "Edited");
  });

  test(`the tutorial's own test passes on ${on}`, () => {
    using folder = project(on);
    assert.match(run(commandIn(check, on).words, folder.root), /POST .*\/login.* 303/);
  });

  test(`the tutorial's links and login outlast a restart, on ${on}`, async () => {
    using folder = project(on);
    const post = (url, fields, headers) =>
      fetch(url, { method: "POST", body: new URLSearchParams(fields), headers, redirect: "manual" });
    const add = async ({ url }, title, cookie) =>
      (await post(url, { title, url: "https://a.example/" }, { cookie })).status;
    let cookie;
    {
      await using before = await start(deploy, folder.root);
      cookie = (await post(`${before.url}/login`, { password: "open-sesame" })).headers.getSetCookie()[0].split(";")[0];
      assert.equal(await add(before, "Before", cookie), 303);
    }
    await using after = await start(deploy, folder.root);
    assert.equal(await add(after, "After", cookie), 303);
    const links = await (await fetch(`${after.url}/api/links`)).json();
    assert.deepEqual(links.map(({ title }) => title), ["Fetch", "Before", "After"]);
  });

  test(`the tutorial's deployed site works in Chromium, on ${on}`, needsBrowser(), async () => {
    using folder = project(on);
    await using server = await start(deploy, folder.root);
    await using browser = await launchBrowser();
    const page = await browser.newPage();
    const submit = async (button, fields = {}) => {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label).fill(value);
      await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: button }).click()]);
    };
    await page.goto(`${server.url}/login`);
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).maxWidth), "576px");
    await submit("Log in", { Password: "guess" });
    assert.equal(await page.getByRole("alert").textContent(), "That is not the password.");
    await submit("Log in", { Password: "open-sesame" });
    await submit("Add", { Title: "<b>Streams", Address: "javascript:alert(1)" });
    assert.equal(await page.getByRole("alert").textContent(), "That is not a web address");
    await submit("Add", { Address: "https://streams.example/" });
    assert.equal(await page.getByRole("status").textContent(), "Added.");
    await submit("Log out");
    assert.deepEqual(await page.getByRole("link").allTextContents(), ["Fetch", "<b>Streams", "Log in"]);

    const [link, missing, search] = await Promise.all(
      ["links/1", "links/2", "search?q=fet"].map((path) => fetch(`${server.url}/api/${path}`)),
    );
    assert.deepEqual([(await link.json()).title, missing.status, (await search.json()).length], ["<b>Streams", 404, 1]);
    assert.deepEqual([link, search].map(({ headers }) => headers.get("x-ratelimit-limit")), [null, "30"]);
  });
}
