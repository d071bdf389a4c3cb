import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { bytes } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { folder } from "../support/folder.ts";
import { hostsPrograms } from "../support/installed.ts";
import { needs, root } from "../support/runtime.ts";
import { newProject, packed, RUNTIMES, sh } from "./projects.ts";
import manifest from "../../package.json" with { type: "json" };

/** Each request has a connection of its own, so that both workers get some. */
const call = (url, { headers, ...init } = {}) =>
  fetch(url, { ...init, redirect: "manual", headers: { connection: "close", ...headers } });
const repeat = (count, make) => Promise.all(Array.from({ length: count }, make));

async function useSite(url, _project, before) {
  const post = (path, fields, headers) =>
    call(url + path, { method: "POST", body: new URLSearchParams(fields), headers });
  let cookie = before;
  if (!cookie) {
    const signedUp = await post("/signup", { name: "Ada", email: "ada@example.com", password: "a long password" });
    cookie = signedUp.headers.getSetCookie()[0].split(";")[0];
    await repeat(4, () => call(url).then((response) => response.text()));
    assert.equal((await post("/posts/new", { title: "Kept", body: "Text" }, { cookie })).status, 303);
  }
  for (const page of await repeat(8, () => call(`${url}/account`, { headers: { cookie } }))) {
    assert.match(await page.text(), /ada@example/);
  }
  for (const page of await repeat(8, () => call(url))) assert.match(await page.text(), /my site[^]*Kept/);
  return cookie;
}

async function useApi(url, project, before) {
  const send = (path, key, value) =>
    call(url + path, {
      ...value && { method: "POST", body: JSON.stringify(value) },
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json", "idempotency-key": "1" },
    });
  const key = before ??
    (await (await send("/keys", project.read(".env").trim().split("=")[1], { name: "Ada" })).json()).key;
  await repeat(8, () => send("/notes", key, { text: "Once" }).then((response) => response.text()));
  for (const list of await repeat(8, () => send("/notes", key))) assert.equal((await list.json()).notes.length, 1);
  assert.match(await (await call(`${url}/docs`)).text(), /my site[^]*Add a note/);
  return key;
}

for (const on of hostsPrograms ? Object.keys(RUNTIMES) : []) {
  for (const [kind, flags, use] of [["site", "", useSite], ["API", "--api", useApi]]) {
    test(`a new ${kind} passes its tests, and two workers serve it through a stop, on ${on}`, async () => {
      using project = await newProject(on, flags);
      assert.match(await project.run("test"), /pass [34]\b|\b[34] pass/);
      assert.ok(!existsSync(project.path("data")));
      if (on !== "bun") await project.run("check");

      await using first = await project.serve();
      const credentials = await use(first.url, project);
      first.child.kill("SIGTERM");
      assert.deepEqual(await first.exited, [0, null]);
      assert.doesNotMatch(first.output(), / 5\d\d |legacy|deprecat/i);

      // The Dockerfile's command, with the settings that `docker run --env-file` would give.
      const command = JSON.parse(/^CMD (.*)/m.exec(project.read("Dockerfile"))[1]).join(" ");
      const secrets = Object.fromEntries([project.read(".env").trim().split("=")]);
      await using second = await project.start(command, { ...secrets, WORKERS: "2" });
      await use(second.url, project, credentials);
    });
  }
}

if (hostsPrograms) {
  const psi = async (cwd, words, env) =>
    sh("node", cwd, `${(await packed()).path("node_modules/.bin/psi")} ${words}`, env);
  const read = (place, name) => readFileSync(place.path(name), "utf8");

  test("each project has its own secret, which git and Docker leave out", needs("git"), async () => {
    using place = folder();
    for (const name of ["a", "b"]) await psi(place.root, `new ${name}`);
    assert.match(read(place, "a/.env"), /^SECRET=[0-9a-f]{64}\n$/);
    assert.notEqual(read(place, "a/.env"), read(place, "b/.env"));
    assert.equal(statSync(place.path("a/.env")).mode & 0o777, 0o600);
    const tracked = await sh("node", place.path("a"), "git init -q && git add . && git ls-files");
    assert.match(tracked, /^vendor\/psi\/dist\/mod\.js$/m);
    assert.doesNotMatch(tracked, /\.env/);
    assert.match(read(place, "a/.dockerignore"), /^\.env$/m);
  });

  test("the site has fewer than 400 lines of TypeScript, without its tests", async () => {
    using place = folder();
    await psi(place.root, "new .");
    const source = readdirSync(place.root).filter((name) => /(?<!\.test)\.ts$/.test(name)).map((name) =>
      read(place, name)
    );
    const lines = source.join("").split("\n").length - 1;
    assert.ok(lines > 0 && lines < 400, `${lines} lines`);
  });

  test("a folder that is not empty and a wrong argument are refused, and nothing is written", async () => {
    using place = folder({ "full/notes.txt": "Mine", "file": "Mine" });
    for (
      const [words, message] of [
        ["new full", /full exists, and is not an empty folder/],
        ["new file", /file exists, and is not an empty folder/],
        ["new", /Name a folder/],
        ["", /Name a folder/],
        ["new site --apii", /Unknown argument: --apii/],
        ["new --apii", /Unknown argument: --apii/],
        ["new one two", /Unknown argument: two/],
        ["make site", /Unknown argument: make/],
      ]
    ) await assert.rejects(psi(place.root, words), message);
    assert.deepEqual(readdirSync(place.root, { recursive: true }).sort(), ["file", "full", "full/notes.txt"]);
    assert.match(await psi(place.root, "--help"), /^Usage: psi new/);
  });

  test("any name of a folder stays text, in the code and in the command", async () => {
    using place = folder();
    const name = `Ada's "$&" café`;
    const printed = await psi(place.root, 'new "$NAME"', { NAME: name, npm_config_user_agent: "bun/1.5.0" });
    assert.ok(read(place, `${name}/app.ts`).includes(`siteName: ${JSON.stringify(name)}`));
    const [, cd] = /(cd .*) && bun install/.exec(printed);
    assert.equal(await sh("node", place.root, `${cd} && pwd`), `${place.path(name)}\n`);
  });

  test("run from a registry's address, the source writes a project that depends on the published version", async () => {
    using place = folder({ "deno.json": "{}" });
    const registry = new Router().get("/psi/*", (_request, ctx) => {
      const content = readFileSync(join(root, ctx.path.slice("/psi/".length)));
      return bytes(content, { headers: { "content-type": "application/typescript" } });
    });
    await using server = await testServer(registry);
    await sh("deno", place.root, `deno run -A --no-lock ${server.url}/psi/tools/create/mod.ts api --api`, {
      DENO_DIR: place.path("cache"),
    });
    assert.equal(JSON.parse(read(place, "api/package.json")).dependencies["@psijs/psi"], `^${manifest.version}`);
    assert.ok(!existsSync(place.path("api/vendor")) && !read(place, "api/deno.json").includes("links"));
  });

  test("a wrong setting or migration ends the start, with its name", async () => {
    using project = await newProject("bun");
    await assert.rejects(project.serve({ WORKERS: "many", SECRET: "short" }), /at WORKERS[^]*at SECRET/);
    await assert.rejects(project.serve({ SMTP_URL: "smtp://127.0.0.1:1" }), /SMTP_URL needs MAIL_FROM and SITE_URL/);
    project.write("migrations/003_tags.sql", "CREATE TABLE tags (name); CREATE TABEL broken (name)");
    await assert.rejects(project.serve(), /003_tags.sql failed/);
    project.write("migrations/003_tags.sql", "CREATE TABLE tags (name)");
    await using server = await project.serve();
    assert.equal((await fetch(server.url)).status, 200);
    cpSync(project.path("migrations/003_tags.sql"), project.path("migrations/003_twice.sql"));
    await assert.rejects(project.serve(), /must start with the number 4/);
  });
}
