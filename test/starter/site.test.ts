import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms } from "../support/installed.ts";
import { freePort } from "../support/runtime.ts";
import { deferred, sleep, until } from "../support/wait.ts";
import { openPage, PASSWORD, publish, signUp, submit } from "./pages.ts";
import { newProject } from "./projects.ts";

const linkIn = (mail) => /http\S+\/reset\/\S+/.exec(mail.replace(/=\r?\n/g, "").replaceAll("=3D", "="))[0];
const titles = (page) => page.locator("article h2").allTextContents();
const fitsScreen = (page) => page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);

for (const on of hostsPrograms ? ["deno", "bun", "node"] : []) {
  test(`a visitor goes through the site, served by two workers, on ${on}`, needsBrowser(), async () => {
    using project = await newProject(on);
    const env = { PORT: String(await freePort()) };
    await using server = await project.serve(env);
    await using browser = await launchBrowser();
    const [page, reader] = [await openPage(browser, server.url), await openPage(browser, server.url)];
    await reader.goto("/");

    // By keyboard alone.
    await page.goto("/signup");
    for (const key of ["Tab", "Enter"]) await page.keyboard.press(key);
    for (const value of ["Ada", "ada@example.com", "short"]) {
      await page.keyboard.press("Tab");
      await page.keyboard.type(value);
    }
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
    await page.locator("#password:focus[aria-invalid]").waitFor();
    await page.keyboard.type(PASSWORD);
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
    assert.equal(await page.getByRole("status").textContent(), "Welcome, Ada.");

    // A line break counts once, and text that is too long comes back whole.
    const longest = `${"x".repeat(1000)}\n${"y".repeat(999)}`;
    await publish(page, "<b>First", `${longest}z`);
    assert.equal(await page.getByLabel("Text").inputValue(), `${longest}z`);
    await page.getByLabel("Text").fill(longest);
    await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Publish" }).dblclick()]);
    assert.deepEqual([await titles(page), await fitsScreen(page)], [["<b>First"], true]);
    await reader.getByText("<b>First").waitFor();

    await page.goto("/posts/1/edit");
    await submit(page, "Publish", { Title: "Edited" });
    await reader.getByText("Edited").waitFor();

    // The open page misses nothing through a restart.
    server.child.kill("SIGTERM");
    assert.deepEqual(await server.exited, [0, null]);
    await using restarted = await project.serve(env);
    for (let count = 2; count <= 11; count++) {
      await page.request.post("/posts/new", { form: { title: `Post ${count}`, body: "Text" } });
    }
    await until(async () => (await titles(reader)).length === 11);
    await reader.reload();
    assert.equal((await titles(reader)).length, 10);
    await reader.getByRole("link", { name: "Older posts" }).click();
    await reader.getByText("Edited").waitFor();

    // More tabs than the browser has connections.
    const tabs = [];
    for (let count = 0; count < 7; count++) await tabs[tabs.push(await page.context().newPage()) - 1].goto("/");
    await page.goto("/posts/11");
    page.once("dialog", (dialog) => dialog.accept());
    await submit(page, "Delete");
    for (const tab of tabs) await tab.getByText("Post 11").waitFor({ state: "detached" });
    for (const tab of tabs) await tab.close();
    assert.equal((await page.goto("/posts/11")).status(), 404);
    await page.getByText("No such post.").waitFor();

    const logIn = (password) => submit(reader, "Log in", { Email: "ada@example.com", Password: password });
    await reader.goto("/posts/new");
    for (let guess = 0; guess < 5; guess++) await logIn("wrong");
    await logIn(PASSWORD);
    assert.match(await reader.getByRole("alert").textContent(), /Try again in 15 min/);

    await reader.goto("/forgot");
    await submit(reader, "Send me a link", { Email: "ada@example.com" });
    await until(() => restarted.output().includes("a mail went to"));
    await reader.goto(linkIn(project.read(`data/outbox/${readdirSync(project.path("data/outbox"))}`)));
    await submit(reader, "Save the password", { "New password": "another password" });
    await reader.getByLabel("Remember me").check();
    await logIn("another password");
    assert.ok((await reader.context().cookies())[0].expires > Date.now() / 1000 + 86_400);
    await page.goto("/account");
    assert.match(page.url(), /\/login\?next/);

    await submit(page, "Log in", { Email: "ada@example.com", Password: "another password" });
    assert.equal((await page.context().cookies())[0].expires, -1);
    await submit(page, "Log out everywhere");
    await reader.goto("/account");
    assert.match(reader.url(), /\/login\?next/);

    assert.deepEqual([...page.problems, ...reader.problems], []);
    const log = (server.output() + restarted.output()).trim().split("\n");
    const expected = /^Listening on |^There is no SMTP_URL|^\S+Z (?:GET|POST) \S+ [234]\d\d /;
    assert.deepEqual(log.filter((line) => !expected.test(line)), []);
    assert.deepEqual(log.filter((line) => /token=(?!REDACTED)/.test(line)), []);
  });

  test(`while developing, the browser reloads after each kind of edit, on ${on}`, needsBrowser(), async () => {
    using project = await newProject(on);
    await using server = await project.develop({ PORT: String(await freePort()) });
    await using browser = await launchBrowser();
    const page = await openPage(browser, server.url);
    const edit = (file, old, text) => project.write(file, project.read(file).replace(old, text));

    // The database's files are in the watched folder, and must cause no restart.
    await signUp(page, "ada");
    await publish(page, "First");
    await sleep(1000);
    assert.equal(await page.getByRole("status").textContent(), "Your post is published.");

    edit("views/posts/list.eta", "Latest posts", "Fresh posts");
    await page.getByText("Fresh posts").waitFor();
    edit("public/site.css", "max-width: 42rem", "max-width: 320px");
    await page.waitForFunction(() => document.body?.offsetWidth === 320);
    edit("app.ts", '"my site"', '"Renamed"');
    await page.getByRole("link", { name: "Renamed" }).waitFor();
    edit("views/posts/list.eta", "it.cursor", "it.cursor.no.such");
    await page.getByRole("heading", { name: /TypeError/ }).waitFor();
    edit("views/posts/list.eta", ".no.such", "");
    await page.getByText("Fresh posts").waitFor();
    assert.deepEqual(page.problems, []);
  });

  test(`a stop waits for a reset's mail, whose link has the site's own address, on ${on}`, async () => {
    const { SMTPServer } = await import("smtp-server");
    const [greeted, mayGoOn, mail] = [deferred(), deferred(), deferred()];
    const smtp = new SMTPServer({
      disabledCommands: ["AUTH", "STARTTLS"],
      disableReverseLookup: true,
      onConnect: (_session, done) => (greeted.resolve(), mayGoOn.promise.then(() => done())),
      onData: (stream, _session, done) => stream.toArray().then((chunks) => (mail.resolve(chunks.join("")), done())),
    });
    await once(smtp.listen(0, "127.0.0.1"), "listening");
    using _ = { [Symbol.dispose]: () => smtp.close() };
    using project = await newProject(on);
    const SMTP_URL = `smtp://127.0.0.1:${smtp.server.address().port}`;
    await using server = await project.serve({
      SMTP_URL,
      MAIL_FROM: "site@example.com",
      SITE_URL: "https://example.com",
    });
    const body = new URLSearchParams({ name: "Ada", email: "ada@example.com", password: PASSWORD });
    for (const path of ["/signup", "/forgot"]) {
      await fetch(server.url + path, { method: "POST", body, redirect: "manual" });
    }

    await greeted.promise;
    server.child.kill("SIGTERM");
    await until(() => fetch(`${server.url}/ping`).then(({ ok }) => !ok, () => true));
    mayGoOn.resolve();
    assert.deepEqual(await server.exited, [0, null]);
    assert.match(linkIn(await Promise.race([mail.promise, "no mail"])), /^https:\/\/example\.com\/reset\/1\?token=/);
  });
}
