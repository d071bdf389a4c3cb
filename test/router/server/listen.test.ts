import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { run } from "../../docs/pages.ts";
import { certificate } from "../../support/certificate.ts";
import { folder } from "../../support/folder.ts";
import { rawRequest } from "../../support/http.ts";
import { hostsPrograms, installed } from "../../support/installed.ts";
import { freePort, runtime, startProgram, startScript } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";
import { failureOf, quietly, SCRIPT, startServer, withCluster } from "./support.ts";

const app = new Router().get("/", (_request, ctx) => text(`${ctx.url.protocol} ${ctx.peer}`));

function getSecurely(port, tls) {
  return new Promise((resolve, reject) => {
    get(
      `https://127.0.0.1:${port}/`,
      { ca: readFileSync(tls.ca, "utf8"), headers: { connection: "close" } },
      (response) => {
        response.once("data", (data) => resolve(String(data)));
      },
    ).on("error", reject);
  });
}

const pemOf = (tls) => ({ cert: readFileSync(tls.cert, "utf8"), key: readFileSync(tls.key, "utf8") });

test("a wrong option is named, and nothing listens", async () => {
  for (
    const [options, reason] of [
      [{ prot: 80 }, /prot/],
      [{ port: "80" }, /port must be a number from 0 to 65535, not "80"/],
      [{ port: 70_000 }, /port must be a number/],
      [{ hostname: "" }, /hostname must be/],
      [{ path: "app.sock" }, /path takes the place of port/],
      [{ tls: { cert: "cert.pem", key: "key.pem" } }, /tls.cert must be the contents of a PEM file/],
      [{ bodyTimeout: 0 }, /bodyTimeout/],
      [{ minBodyRate: -1 }, /minBodyRate/],
      [{ workers: "all" }, /workers, unless it is "auto"/],
      [{ onStop: "close" }, /onStop/],
    ]
  ) await assert.rejects(serve(app, quietly(options)), reason);
  await assert.rejects(serve(app.fetch), /give it the app/);
});

test("PORT and HOST say where to listen, and a port in use says what to do", async () => {
  const port = await freePort();
  await using server = await startServer({}, { PORT: `${port}`, HOST: "127.0.0.1" });
  assert.equal(server.url, `http://127.0.0.1:${port}`);
  await assert.rejects(
    serve(app, quietly({ port })),
    { message: `Cannot listen on ${server.url}: it is in use; stop what listens there, or set PORT to another port` },
  );
  assert.match(await failureOf(startServer({}, { PORT: "http" })), /the variable PORT must be a number.*"http"/);
});

test("it serves HTTPS", async () => {
  using tls = certificate();
  await using server = await serve(app, quietly({ tls: { cert: readFileSync(tls.cert), key: pemOf(tls).key } }));
  assert.equal(server.url, `https://127.0.0.1:${server.port}`);
  assert.equal(await getSecurely(server.port, tls), "https: 127.0.0.1");
});

test("workers serve HTTPS too", withCluster, async () => {
  using tls = certificate();
  await using server = await startServer({ workers: 2, tls: pemOf(tls) });
  assert.match(await getSecurely(server.port, tls), /^\d+ $/);
});

test("a Unix socket is taken over from a killed server, but not from a live one or a file", async () => {
  using dir = folder({ "notes.txt": "kept" });
  const path = dir.path("app.sock");
  const onSocket = (path) => serve(app, { path, onListen() {} });
  const ask = async () => (await rawRequest({ path }, "GET / HTTP/1.1", "Host: localhost")).body;
  {
    await using killed = await startScript(runtime, SCRIPT, { OPTIONS: JSON.stringify({ path }) });
    await assert.rejects(onSocket(path), /it is in use; stop what listens there, or give another path/);
    assert.equal(await ask(), `${killed.child.pid} `);
  }
  await using server = await onSocket(path);
  assert.deepEqual([server.url, await ask()], [`unix:${path}`, "http: undefined"]);
  await assert.rejects(onSocket(dir.path("notes.txt")), /a file that is no socket is there/);
  assert.equal(readFileSync(dir.path("notes.txt"), "utf8"), "kept");
});

const scriptOf = (word) =>
  `import { Router } from "@psijs/psi";
  import { serve } from "@psijs/psi/serve";
  await serve(new Router().get("/", () => new Response("${word}")), { onStop: () => console.log("Stopped ${word}") });`;

if (hostsPrograms) {
  test("a missing Deno permission gets a sentence that names its flag", async () => {
    using project = installed([], { "main.js": scriptOf("one") });
    const start = (...flags) =>
      startProgram(["deno", "run", "--no-prompt", ...flags, "main.js"], { cwd: project.root });
    const output = await failureOf(start());
    assert.match(output, /serve cannot read PORT, so it takes 3000: run Deno with --allow-env=PORT,HOST/);
    assert.match(output, /Cannot listen on .*: run Deno with --allow-net/);
    await using server = await start("--allow-net", "--allow-env=PORT,HOST");
    assert.equal(await (await fetch(server.url)).text(), "one");
  });

  for (const command of ["deno run --allow-all --watch", "bun --watch", "bun --hot", "node --watch"]) {
    test(`new code is served on the same port under ${command}`, async () => {
      using project = installed([], { "main.mjs": scriptOf("one") });
      const env = { PORT: `${await freePort()}` };
      await using server = await startProgram([...command.split(" "), "main.mjs"], { cwd: project.root, env });
      const serves = (word) => fetch(server.url).then(async (answer) => await answer.text() === word, () => false);
      try {
        for (const word of ["two", "three"]) {
          // A watcher may miss an edit that comes just as it starts.
          const edit = () => writeFileSync(project.path("main.mjs"), scriptOf(word));
          await until(() => (edit(), until(() => serves(word), 3000).then(() => true, () => false)));
        }
      } finally {
        server.child.kill("SIGINT");
        await server.exited;
      }
      assert.doesNotMatch(server.output(), /Cannot|Warning/);
      if (command === "bun --hot") assert.deepEqual(server.output().match(/Stopped.*/g), ["Stopped three"]);
    });
  }

  test("a Bun binary serves, with workers too, and stops cleanly", withCluster, async () => {
    using project = installed([], { "main.js": scriptOf("one").replace("{ onStop", "{ workers: 2, onStop") });
    run(["bun", "build", "--compile", "main.js", "--outfile", "app"], project.root);
    await using server = await startProgram([project.path("app")], { cwd: project.root });
    assert.equal(await (await fetch(server.url)).text(), "one");
    server.child.kill("SIGTERM");
    assert.deepEqual([(await server.exited)[0], server.output().match(/Stopped/g).length], [0, 3]);
  });
}
