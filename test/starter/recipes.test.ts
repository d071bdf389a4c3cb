// The recipes for sites, all on one starter.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { applyBlocks, blocksOf } from "../docs/pages.ts";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms } from "../support/installed.ts";
import { openPage, publish, signUp, submit } from "./pages.ts";
import { newProject, RUNTIMES } from "./projects.ts";
import tested from "../../tools/packages/test/package.json" with { type: "json" };

const blocks = blocksOf("docs/site/recipes.md");

for (const on of hostsPrograms ? ["deno", "bun", "node"] : []) {
  test(`translation, htmx and uploads work together on the starter, on ${on}`, needsBrowser(), async () => {
    using project = await newProject(on);
    for (const { code } of blocks.filter(({ language }) => language === "sh")) {
      await project.sh(
        code.replace(/npm install (\S+)/, (_, name) => `${RUNTIMES[on].add}${name}@${tested.dependencies[name]}`),
      );
    }
    applyBlocks(blocks, project);
    if (on === "node") await project.run("check");
    await project.run("test");
    project.write("views/posts/list.eta", `${project.read("views/posts/list.eta")}<i hidden><%= Math.random() %></i>`);
    await using server = await project.serve();
    const get = (lang, init = {}, path = "/") =>
      fetch(server.url + path, { ...init, headers: { accept: "text/html", "accept-language": lang, ...init.headers } });

    // Visitors of one language share the front page, whatever cookies they have. One connection keeps to one worker.
    const pages = { de: new Set(), en: new Set() };
    for (let visit = 0; visit < 12; visit++) {
      const lang = visit % 2 ? "de" : "en";
      pages[lang].add(await (await get(lang, { headers: { cookie: `_ga=${visit}` } })).text());
    }
    assert.ok(pages.de.size <= 3 && pages.en.size <= 3, `rendered ${pages.de.size + pages.en.size} times`);
    for (const page of pages.de) assert.match(page, /lang="de"[^]*Anmelden/);
    for (const page of pages.en) assert.match(page, /lang="en"[^]*Log in/);

    await using browser = await launchBrowser();
    const page = await openPage(browser, server.url, { locale: "de-CH" });
    await signUp(page, "ada");
    await publish(page, " ");
    await page.getByText("Bitte ausfüllen.").waitFor();
    for (const title of ["Apple", "Banana"]) await publish(page, title);

    assert.match((await page.goto("/search")).headers().vary, /HX-Request-Type/);
    await page.getByLabel("Search").fill("app");
    await page.getByText("Banana").waitFor({ state: "detached" });
    assert.deepEqual([await page.locator("h2").allTextContents(), await page.locator("header").count()], [
      ["Apple"],
      1,
    ]);

    const upload = async (mimeType, buffer) => {
      await page.getByLabel("Picture", { exact: true }).setInputFiles({ name: "me", mimeType, buffer });
      await submit(page, "Upload");
    };
    await page.goto("/account");
    const png = await page.screenshot();
    await upload("image/svg+xml", png);
    assert.equal(await page.locator(".problem").textContent(), "Choose a JPEG or a PNG.");
    await upload("image/png", Buffer.alloc(5_100_000));
    assert.match(await page.locator(".problem").textContent(), /large|bytes|MB/);
    await upload("image/png", Buffer.concat([png, Buffer.alloc(1_000_000)]));
    assert.equal(await page.getByAltText("Your picture").evaluate((image) => image.naturalWidth), 390);
    assert.deepEqual(page.problems, []);

    // Refusals get the site's own page, in the visitor's language.
    const forged = await get("de", { method: "POST", headers: { "sec-fetch-site": "cross-site" } }, "/logout");
    assert.deepEqual([forged.status, /Verboten/.test(await forged.text())], [403, true]);
    let response;
    for (let count = 0; count < 3000 && response?.status !== 429; count++) {
      await response?.text();
      response = await get("de", {}, "/missing");
    }
    assert.match(await response.text(), /Anmelden[^]*Too Many Requests/);
  });
}
