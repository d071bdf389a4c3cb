// The tutorial, step by step, with the server running as its reader has it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { applyBlocks, blocksOf, run } from "../docs/pages.ts";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { freePort, startProgram } from "../support/runtime.ts";
import { until } from "../support/wait.ts";
import { openPage, publish, signUp, submit } from "./pages.ts";
import { environmentOf, newProject, sh } from "./projects.ts";

const step = (heading) => blocksOf("docs/start/tutorial.md", heading);

/** Makes a step's edits, and waits for the restart. */
async function take(heading, project, server) {
  const starts = () => server.output().split("Listening on").length;
  const before = starts();
  applyBlocks(step(heading), project);
  await until(() => starts() > before);
}

for (const on of hostsPrograms ? ["deno", "bun", "node"] : []) {
  test(`each step of the tutorial's one file shows something new, on ${on}`, needsBrowser(), async () => {
    const [install, watch] = step("A first page").filter(({ language }) => language === "sh").map(({ code }) => code);
    const [packages, setUp] = install.split("\n");
    using project = installed([...packages.split(" ").slice(3), "@types/node"]);
    await sh(on, project.root, setUp);
    applyBlocks(step("A first page"), project);
    const command = watch.split("\n").find((line) => line.startsWith(on));
    const env = { ...environmentOf(on), PORT: String(await freePort()) };
    await using server = await startProgram(["sh", "-c", `exec ${command}`], {
      cwd: project.root,
      env,
      detached: true,
    });
    await using browser = await launchBrowser();
    const page = await openPage(browser, server.url);
    const read = async (path) => (await page.goto(path)).text();
    assert.equal(await read("/hello/you"), "Hello, you");

    await take("HTML", project, server);
    assert.match(await read("/"), /<li><a href="https:.*>The Fetch standard/);

    await take("A form", project, server);
    await page.reload();
    await submit(page, "Add", { Title: "<b>Streams", Address: "javascript:alert(1)" });
    await page.getByText("That is not a web address").waitFor();
    await submit(page, "Add", { Address: "https://streams.example/" });
    assert.deepEqual(await page.getByRole("link").allTextContents(), ["The Fetch standard", "<b>Streams"]);

    await take("JSON and errors", project, server);
    assert.equal(JSON.parse(await read("/links/0")).title, "The Fetch standard");
    assert.match(await read("/links/9"), /No such link/);

    await take("Middleware", project, server);
    for (let count = 0; count < 11; count++) await page.goto("/");
    assert.match(await read("/"), /Too Many Requests/);
    await until(() => /GET.* 429/.test(server.output()));
    assert.doesNotMatch(server.output(), /legacy|warning/i);
    if (on === "node") run("tsc --noEmit --strict --skipLibCheck --module nodenext app.ts".split(" "), project.root);
  });

  test(`the tutorial adds comments to the starter, on ${on}`, needsBrowser(), async () => {
    using project = await newProject(on);
    await using server = await project.develop({ PORT: String(await freePort()) });
    await using browser = await launchBrowser();
    const page = await openPage(browser, server.url);
    await signUp(page, "ada");
    await publish(page, "Tea");
    await page.goto("/posts/1");

    await take("A page of comments", project, server);
    await page.getByRole("link", { name: "Comments" }).click();
    await page.getByText("Comments on Tea").waitFor();

    await take("Writing a comment", project, server);
    // The page reloads by itself, and a `goto` would race with that.
    await page.getByLabel("Your comment").waitFor();
    await submit(page, "Send", { "Your comment": "<b>Green" });
    assert.equal(await page.getByRole("status").textContent(), "Thank you.");
    await submit(page, "Send", { "Your comment": "  " });
    await page.getByText("<b>Green").waitFor();
    assert.deepEqual(await page.locator(".problem, article p").allTextContents(), ["Fill this in.", "<b>Green"]);

    applyBlocks(step("A test"), project);
    assert.match(await project.run("test"), /pass 4\b|\b4 pass/);
    if (on === "node") await project.run("check");
  });
}
