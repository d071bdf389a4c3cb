import assert from "node:assert/strict";
import { test } from "node:test";
import { Webhook } from "standardwebhooks";
import { signJwt } from "@psijs/psi/jwt";
import { testServer } from "@psijs/psi/testing";
import { assertExit, openConnection, postHead } from "../router/server/support.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { needsPostgres, startPostgres } from "../support/postgres.ts";
import { freePort, startProgram } from "../support/runtime.ts";
import { sleep, until } from "../support/wait.ts";
import { blocksOf, filesOf } from "./pages.ts";

const SECRET = "s".repeat(32);
const RECIPES = filesOf(blocksOf("docs/api/patterns.md"));
const FILES = {
  ...RECIPES,
  "main.ts": `import { serve } from "@psijs/psi/serve";
    const { app, onStop } = await import(process.env.RECIPE);
    await serve(app, { onStop, workers: Number(process.env.WORKERS ?? 1) });`,
  "login.ts": `${blocksOf("docs/site/logins.md")[0].code}\nexport { app };`,
  "provider.ts": `import { createServer } from "node:http";
    import Provider from "oidc-provider";
    const server = createServer().listen(0, "127.0.0.1", () => {
      const url = "http://127.0.0.1:" + server.address().port;
      const client = { client_id: "site", client_secret: "secret", redirect_uris: [process.env.SITE_URL + "/callback"] };
      const provider = new Provider(url, { clients: [{ ...client, token_endpoint_auth_method: "client_secret_post" }] });
      server.on("request", provider.callback());
      console.log(url);
    });`,
  "with_callers.ts": `import { app, hashOf, keyOwners, session } from "./callers.ts";
    keyOwners.set(hashOf("bob's key"), "bob");
    app.get("/in", (_request, ctx) => (ctx.get(session).login("ada"), new Response()));
    export { app };`,
  "with_faults.ts": `import { HttpError } from "@psijs/psi";
    import { app, onStop } from "./outbox.ts";
    import { db, transaction } from "./transaction.ts";
    app.with(transaction).post("/fault/{kind}", async (_request, ctx) => {
      await ctx.get(db).query("INSERT INTO outbox (body) VALUES ('never')");
      if (ctx.params.kind === "thrown") throw new Error("A bug");
      if (ctx.params.kind === "returned") return new HttpError(402);
      const sql = ctx.params.kind === "caught" ? "SELECT 1 / 0" : "SELECT pg_terminate_backend(pg_backend_pid())";
      return await ctx.get(db).query(sql).then(() => new Response(), () => new Response());
    });
    export { app, onStop };`,
};

/** Keeps cookies for all of 127.0.0.1, as a browser does, and stays there. */
function browser() {
  const jar = new Map();
  return async function visit(url, form, isFollowed = () => true) {
    assert.equal(new URL(url).hostname, "127.0.0.1");
    const headers = { accept: "text/html", cookie: [...jar.values()].join("; ") };
    const response = await fetch(url, {
      method: form ? "POST" : "GET",
      body: form && new URLSearchParams(form),
      headers,
      redirect: "manual",
    });
    for (const line of response.headers.getSetCookie()) jar.set(line.split("=")[0], line.split(";")[0]);
    const [text, location] = [await response.text(), response.headers.get("location")];
    const next = location && new URL(location, url).href;
    return next && isFollowed(next) ? visit(next, undefined, isFollowed) : { url, status: response.status, text, next };
  };
}

for (
  const [on, command] of hostsPrograms
    ? [["deno", ["deno", "run", "--allow-all", "--unstable-net"]], ["bun", ["bun"]]]
    : []
) {
  const recipe = (title, check, needs = {}) =>
    test(`${title}, on ${on}`, needs, async () => {
      using folder = installed(["zod", "openid-client", "oidc-provider", "pg", "standardwebhooks"], FILES);
      await check((file, env, script = "main.ts") =>
        startProgram([...command, script], {
          cwd: folder.root,
          env: { RECIPE: `./${file}`, SESSION_SECRET: SECRET, ...env },
        })
      );
    });

  recipe("the login guide locks an account, and an address, for failures only", async (start) => {
    await using server = await start("login.ts");
    const logIn = async (name, password) =>
      (await browser()(`${server.url}/login`, { name, password }, () => false)).status;
    for (let count = 0; count < 7; count++) assert.equal(await logIn("ada", "a difference engine"), 303);
    const guesses = await Promise.all(Array.from({ length: 19 }, () => logIn("ada", "wrong")));
    assert.equal(guesses.filter((status) => status === 422).length, 5);
    assert.deepEqual([await logIn("bob", "wrong"), await logIn("cy", "wrong")], [422, 429]);
  });

  recipe("OIDC signs in the browser that began, and no other", async (start) => {
    const PORT = `${await freePort()}`;
    const SITE_URL = `http://127.0.0.1:${PORT}`;
    await using provider = await start("", { SITE_URL }, "provider.ts");
    await using _site = await start("oidc.ts", {
      PORT,
      SITE_URL,
      ISSUER: provider.url,
      CLIENT_ID: "site",
      CLIENT_SECRET: "secret",
    });
    const [ada, stranger] = [browser(), browser()];
    const form = await ada(`${SITE_URL}/me`);
    const consent = await ada(form.url, { prompt: "login", login: "ada", password: "any" });
    const { next: callback } = await ada(consent.url, { prompt: "consent" }, (url) => !url.startsWith(`${SITE_URL}/`));
    assert.equal((await stranger(callback)).status, 400);
    await stranger(`${SITE_URL}/login`, undefined, () => false);
    assert.equal((await stranger(callback)).status, 401);
    const { url, text } = await ada(callback);
    assert.deepEqual([url, text, (await ada(callback)).status], [`${SITE_URL}/me`, "ada", 400]);
  });

  recipe("one route takes a session, a key or a token, and wrong ones do not fall back", async (start) => {
    await using server = await start("with_callers.ts", { JWT_SECRET: SECRET });
    const cookie = (await fetch(`${server.url}/in`)).headers.get("set-cookie").split(";")[0];
    const authorization = `Bearer ${await signJwt({ sub: "cy" }, { secret: SECRET, expiresIn: 60_000 })}`;
    const cases = [
      [{ cookie }, "ada"],
      [{ "x-api-key": "bob's key" }, "bob"],
      [{ authorization }, "cy"],
      [{}, 401],
      [{ cookie, "x-api-key": "wrong" }, 401],
      [{ cookie, authorization: "Bearer wrong" }, 401],
      [{ cookie, origin: "https://evil.test" }, 403],
    ];
    for (const [headers, expected] of cases) {
      const { caller, status } = await (await fetch(`${server.url}/whoami`, { method: "POST", headers })).json();
      assert.equal(caller ?? status, expected);
    }
  });

  recipe("a transaction commits only a success, whose webhook is sent until it is taken", async (start) => {
    await using postgres = await startPostgres();
    const query = async (sql) => (await postgres.pool.query(sql)).rows;
    for (const sql of RECIPES["outbox.ts"].match(/CREATE TABLE .*/g)) await query(sql);
    const [secret, received] = [btoa(SECRET), []];
    await using receiver = await testServer({
      async fetch(request) {
        const { data } = new Webhook(secret).verify(await request.text(), Object.fromEntries(request.headers));
        received.push([data.item, request.headers.get("webhook-id")]);
        return new Response(null, { status: received.length === 1 ? 503 : 204 });
      },
    });
    const env = { DATABASE_URL: postgres.url, WEBHOOK_URL: receiver.url, WEBHOOK_SECRET: secret, WORKERS: "2" };
    await using server = await start("with_faults.ts", env);
    const post = async (path, form = {}) => (await browser()(server.url + path, form)).status;
    {
      using _slow = openConnection(new URL(server.url), postHead("/orders", 100));
      await sleep(300);
      assert.deepEqual(await query("SELECT pid FROM pg_stat_activity WHERE state = 'idle in transaction'"), []);
    }
    const statuses = [];
    for (const kind of ["thrown", "returned", "caught", "cut"]) statuses.push(await post(`/fault/${kind}`));
    for (const item of ["tea", "tea"]) statuses.push(await post("/orders", { item }));
    assert.deepEqual(statuses, [500, 402, 500, 500, 201, 500]);
    await until(() => received.length === 1);
    await sleep(600);
    assert.deepEqual([received.length, await query("UPDATE outbox SET due = now() RETURNING tries")], [1, [{
      tries: 1,
    }]]);
    await until(async () => (await query("SELECT id FROM outbox")).length === 0);
    assert.deepEqual(received, [received[0], ["tea", received[0][1]]]);
    server.child.kill("SIGTERM");
    await assertExit(server, 0, /A bug/);
  }, needsPostgres);
}
