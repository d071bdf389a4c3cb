import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { freePort, startProgram } from "../support/runtime.ts";
import { blocksOf, filesOf, run } from "./pages.ts";

const PACKAGES = "zod better-auth @trpc/server graphql graphql-yoga preact preact-render-to-string vite";
const FILES = {
  ...filesOf(blocksOf("docs/api/recipes.md")),
  "index.html": '<!doctype html><script type="module" src="/front.js"></script>',
  "front.js": 'document.title = await (await fetch("/api/greeting")).json();',
  "main.ts": `const { app } = await import(process.env.RECIPE);
    const options = { hostname: "127.0.0.1", port: 0, fetch: app.fetch };
    if (globalThis.Deno) Deno.serve(options, app.fetch); else console.log(Bun.serve(options).url.href);`,
};
const project = () => installed(PACKAGES.split(" "), FILES);
const post = (url, value, headers = {}) =>
  fetch(url, {
    method: "POST",
    body: JSON.stringify(value),
    headers: { "content-type": "application/json", ...headers },
  });

for (const [on, command] of hostsPrograms ? [["deno", ["deno", "run", "--allow-all"]], ["bun", ["bun"]]] : []) {
  const serve = (folder, file, env) =>
    startProgram([...command, "main.ts"], { cwd: folder.root, env: { RECIPE: `./${file}`, ...env } });

  test(`better-auth signs up, guards and signs out, on ${on}`, async () => {
    using folder = project();
    await using server = await serve(folder, "auth.ts", { BETTER_AUTH_SECRET: crypto.randomUUID() });
    const ada = { name: "Ada", email: "ada@example.com", password: "a difference engine" };
    const origin = { origin: server.url };
    const signedUp = await post(`${server.url}/api/auth/sign-up/email`, ada, origin);
    const cookie = signedUp.headers.getSetCookie().map((line) => line.split(";")[0]).join("; ");
    const me = () => fetch(`${server.url}/me`, { headers: { cookie } });
    assert.deepEqual(await (await me()).json(), { name: "Ada" });
    const wrong = await post(`${server.url}/api/auth/sign-in/email`, { ...ada, password: "a wrong guess" }, origin);
    await post(`${server.url}/api/auth/sign-out`, {}, { cookie, ...origin });
    assert.deepEqual([wrong.status, (await me()).status], [401, 401]);
  });

  test(`tRPC answers its own client, on ${on}`, async () => {
    const { createTRPCClient, httpBatchLink } = await import("@trpc/client");
    using folder = project();
    await using server = await serve(folder, "trpc.ts");
    const client = createTRPCClient({ links: [httpBatchLink({ url: `${server.url}/trpc` })] });
    assert.deepEqual([await client.address.query(), await client.greet.mutate("Ada")], ["127.0.0.1", "Hello, Ada"]);
    await assert.rejects(client.greet.mutate(7), ({ data }) => data.code === "BAD_REQUEST");
  });

  test(`GraphQL Yoga answers and refuses, on ${on}`, async () => {
    using folder = project();
    await using server = await serve(folder, "graphql.ts");
    const ask = (query) => post(`${server.url}/graphql`, { query }, { origin: "https://other.example" });
    const answer = await ask("{ address }");
    assert.deepEqual(await answer.json(), { data: { address: "127.0.0.1" } });
    assert.equal(answer.headers.get("access-control-allow-origin"), null);
    assert.match((await (await ask("{ nothing }")).json()).errors[0].message, /Cannot query field/);
  });

  test(`server JSX escapes text, and its URL is checked by hand, on ${on}`, async () => {
    using folder = project();
    await using server = await serve(folder, "jsx.tsx");
    const response = await fetch(`${server.url}/%3Cb%3E?site=javascript:alert(1)`);
    assert.equal(response.headers.get("content-type"), "text/html; charset=utf-8");
    assert.equal(await response.text(), '<!doctype html><a href="#">&lt;b></a>');
  });

  test(`a Vite front end works built, and behind Vite's own server, on ${on}`, needsBrowser(), async () => {
    using folder = project();
    run(["vite", "build"], folder.root);
    await using server = await serve(folder, "spa.ts");
    const script = await fetch(`${server.url}/assets/${readdirSync(folder.path("dist/assets"))[0]}`);
    assert.match(script.headers.get("cache-control"), /immutable/);
    assert.equal((await fetch(`${server.url}/api/missing`)).status, 404);

    const flags = ["--host", "127.0.0.1", "--strictPort", "--port", String(await freePort())];
    const env = { PORT: new URL(server.url).port };
    await using vite = await startProgram(["vite", ...flags], { cwd: folder.root, env });
    await using browser = await launchBrowser();
    for (const { url } of [server, vite]) {
      const page = await browser.newPage();
      await page.goto(`${url}/some/page`);
      await page.waitForFunction(() => document.title !== "");
      assert.equal(await page.title(), "Hello");
    }
  });
}

if (hostsPrograms) {
  test("Preact lets a javascript: URL through, as the recipe warns", async () => {
    const [{ h }, { render }] = await Promise.all([import("preact"), import("preact-render-to-string")]);
    assert.equal(render(h("a", { href: "javascript:alert(1)" })), '<a href="javascript:alert(1)"></a>');
  });
}
