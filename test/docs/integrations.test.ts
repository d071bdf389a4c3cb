import assert from "node:assert/strict";
import { test } from "node:test";
import { hostsPrograms, installed } from "../support/installed.ts";
import { startProgram } from "../support/runtime.ts";
import { until } from "../support/wait.ts";
import { blocksOf, filesOf } from "./pages.ts";

const PACKAGES = "zod i18next standardwebhooks @modelcontextprotocol/server @opentelemetry/exporter-prometheus " +
  "@opentelemetry/sdk-metrics bcryptjs";
const FILES = {
  ...filesOf(["docs/api/integrations.md", "docs/site/logins.md", "docs/site/forms.md"].flatMap(blocksOf)),
  "main.ts": `import { serve } from "@psijs/psi/serve";
    await serve((await import(process.env.RECIPE)).app);`,
  "translated.ts": `import { Router } from "@psijs/psi";
    import { html, page } from "@psijs/psi/render";
    import i18next from "i18next";
    import { z } from "zod";
    import { translatedForm } from "./translated_form.ts";
    const t = await i18next.init({ lng: "de", resources: { de: { translation: { too_small: "Mindestens {{minimum}} Zeichen" } } } });
    const show = ({ value, error }) => page(html\`\${value} \${error}\`);
    const onInvalid = (error) => show(translatedForm(error, t).field("name"));
    export const app = new Router().post("/", { body: z.object({ name: z.string().min(3) }), onInvalid }, () => page(""));`,
  "old_accounts.ts": `import { Router } from "@psijs/psi";
    import bcrypt from "bcryptjs";
    import { checkPassword } from "./passwords.ts";
    const hashes = new Map([["ada", await bcrypt.hash("right", 4)], ["locked", "!"]]);
    export const app = new Router().get("/{name}/{password}", async (_request, { params, signal }) =>
      Response.json([await checkPassword(hashes, params.name, params.password, signal), hashes.get(params.name)]));`,
  "accounts.ts": `import { DatabaseSync } from "node:sqlite";
    import { Router } from "@psijs/psi";
    import { verifyPassword } from "@psijs/psi/password";
    import { sessions } from "@psijs/psi/session";
    import { sqliteStore } from "@psijs/psi/sqlite";
    import { existsSync } from "node:fs";
    import { resetRoutes } from "./reset.ts";
    const db = new DatabaseSync(":memory:");
    db.exec("CREATE TABLE users (email, hash); INSERT INTO users VALUES ('ada@example.com', NULL)");
    const session = sessions({ store: sqliteStore({ db }) });
    export const app = new Router().use(session);
    app.get("/in", (_request, ctx) => (ctx.get(session).login("ada@example.com"), new Response()));
    app.with(session.required()).get("/me", () => new Response());
    app.get("/age", () => (db.exec("UPDATE resets SET expires = expires - 1800000"), new Response()));
    app.get("/is/{password}", async (_request, ctx) =>
      Response.json(await verifyPassword(ctx.params.password, db.prepare("SELECT hash FROM users").get().hash)));
    app.mount("/", resetRoutes(db, session, async (to, link) => console.log("Mail", to, link)));
    // Its mailer blocks until the test has had its answer.
    app.mount("/slow", resetRoutes(db, session, async () => {
      for (const end = Date.now() + 10_000; !existsSync("answered");) if (Date.now() > end) return;
      console.log("The answer came first");
    }));`,
};
const SECRET = btoa("the secret of a webhook's sender");
const postForm = (url, fields, headers = {}) =>
  fetch(url, { method: "POST", body: new URLSearchParams(fields), headers, redirect: "manual" });

for (const [on, command] of hostsPrograms ? [["deno", ["deno", "run", "--allow-all"]], ["bun", ["bun"]]] : []) {
  const recipe = (title, file, check) =>
    test(`${title}, on ${on}`, async () => {
      using folder = installed(PACKAGES.split(" "), FILES);
      const env = { RECIPE: `./${file}`, METRICS_TOKEN: "token", MCP_TOKEN: "token", WEBHOOK_SECRET: SECRET };
      await using server = await startProgram([...command, "main.ts"], { cwd: folder.root, env });
      await check(server, folder);
    });

  recipe("a reset link works once, expires, and logs the user out", "accounts.ts", async ({ url, output }) => {
    const mails = () => [...output().matchAll(/Mail (\S+) https:\/\/example.com(\S+)/g)];
    const forgot = async (email) => (await postForm(`${url}/forgot`, { email })).text();
    const reset = async (mail, password) => (await postForm(url + mails()[mail][2], { password })).status;
    const cookie = (await fetch(`${url}/in`)).headers.get("set-cookie").split(";")[0];
    const me = async () => (await fetch(`${url}/me`, { headers: { cookie } })).status;

    assert.equal(await forgot("nobody@example.com"), await forgot("ada@example.com"));
    await until(() => mails().length === 1);
    assert.equal(mails()[0][1], "ada@example.com");
    assert.match(await (await fetch(url + mails()[0][2])).text(), /<form/);
    assert.deepEqual([await reset(0, "short"), await me()], [422, 200]);
    const twice = await Promise.all([reset(0, "a-new-password"), reset(0, "a-new-password")]);
    assert.deepEqual([twice.sort(), await me()], [[303, 410], 401]);

    await forgot("ada@example.com");
    await until(() => mails().length === 2);
    await fetch(`${url}/age`);
    assert.equal(await reset(1, "a-late-password"), 410);
    assert.equal(await (await fetch(`${url}/is/a-new-password`)).json(), true);
  });

  recipe("a reset's answer does not wait for its mail", "accounts.ts", async ({ url, output }, folder) => {
    await (await postForm(`${url}/slow/forgot`, { email: "ada@example.com" })).text();
    folder.write("answered", "");
    await until(() => output().includes("The answer came first"));
  });

  recipe("a bcrypt hash is replaced at its user's next login", "old_accounts.ts", async ({ url }) => {
    const login = async (path) => {
      const [isRight, hash] = await (await fetch(`${url}/${path}`)).json();
      return [isRight, hash?.split("$")[1]];
    };
    const refused = await Promise.all(["ada/wrong", "locked/!", "nobody/right"].map(login));
    assert.deepEqual(refused, [[false, "2b"], [false, undefined], [false, undefined]]);
    assert.deepEqual(await login("ada/right"), [true, "scrypt"]);
    assert.deepEqual(await Promise.all(["ada/right", "ada/wrong"].map(login)), [[true, "scrypt"], [false, "scrypt"]]);
  });

  recipe("i18next translates a schema's messages", "translated.ts", async ({ url }) => {
    assert.equal(await (await postForm(url, { name: "<" })).text(), "&lt; Mindestens 3 Zeichen");
    assert.match(await (await postForm(url, { other: "" })).text(), /expected string/);
  });

  recipe("Prometheus gets durations by route, with its token", "metrics.ts", async ({ url }) => {
    for (const id of [1, 2]) await (await fetch(`${url}/orders/${id}`)).text();
    assert.equal((await fetch(`${url}/metrics`)).status, 401);
    const metrics = await (await fetch(`${url}/metrics`, { headers: { authorization: "Bearer token" } })).text();
    assert.match(metrics, /^http_server_request_duration_count\{.*http_route="\/orders\/\{id\}".*\} 2$/m);
  });

  recipe("a webhook's signature is checked before its schema", "webhook.ts", async ({ url }) => {
    const { Webhook } = await import("standardwebhooks");
    const deliver = async (body, { signed = body, at = new Date() } = {}) => {
      const headers = {
        "content-type": "application/json",
        "webhook-id": "1",
        "webhook-timestamp": String(Math.floor(at.getTime() / 1000)),
        "webhook-signature": new Webhook(SECRET).sign("1", at, signed),
      };
      return (await fetch(`${url}/webhook`, { method: "POST", body, headers })).status;
    };
    const paid = '{ "type":"invoice.paid",  "invoice":"é" }';
    assert.deepEqual([await deliver(paid), await deliver("{}"), await deliver("{")], [200, 422, 400]);
    assert.equal(await deliver("{", { signed: paid }), 401);
    assert.equal(await deliver(paid, { at: new Date(Date.now() - 3_600_000) }), 401);
  });

  recipe("the MCP server answers the SDK's client, and nobody else", "mcp.ts", async ({ url }) => {
    const { Client, StreamableHTTPClientTransport } = await import("@modelcontextprotocol/client");
    const connect = async (headers) => {
      const client = new Client({ name: "test", version: "1.0.0" });
      await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit: { headers } }));
      return client;
    };
    const client = await connect({ authorization: "Bearer token" });
    const add = (values) => client.callTool({ name: "add", arguments: values });
    assert.deepEqual((await add({ a: 2, b: 3 })).content, [{ type: "text", text: "5" }]);
    assert.equal((await add({ a: "2" })).isError, true);
    await client.close();
    await assert.rejects(connect({}), /401/);
    await assert.rejects(connect({ authorization: "Bearer token", origin: "https://other.example" }), /403/);
  });
}
