import assert from "node:assert/strict";
import { test } from "node:test";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { startProgram } from "../support/runtime.ts";
import { until } from "../support/wait.ts";
import { blocksOf, filesOf, parseCommand, run } from "./pages.ts";

const blocks = blocksOf("docs/tutorial.md");
const [install, watch, check, deploy] = blocks.filter(({ language }) => language === "sh");

for (const on of hostsPrograms ? ["deno", "bun"] : []) {
  const commandIn = ({ code }) => code.trim().split("\n").map(parseCommand).find(({ words }) => words[0] === on);
  const project = (upTo) => installed(install.code.trim().split(" ").slice(3), filesOf(blocks.slice(0, upTo), on));
  const start = (block, cwd) => startProgram(commandIn(block).words, { cwd, env: commandIn(block).env });

  test(`the tutorial's first page is served, and its watcher picks up the rest, on ${on}`, async () => {
    using folder = project(blocks.indexOf(watch));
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
    using folder = project();
    assert.match(run(commandIn(check).words, folder.root), /POST .*\/login.* 303/);
  });

  test(`the tutorial's deployed site works in Chromium, on ${on}`, needsBrowser(), async () => {
    using folder = project();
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
