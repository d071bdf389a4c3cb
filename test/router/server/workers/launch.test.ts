// Workers run the right code, and serve the right app. Each test makes a project, and runs it on every runtime.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { rmSync, symlinkSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { rawRequest } from "../../../support/http.ts";
import { hostsPrograms, installed } from "../../../support/installed.ts";
import { findProgram, freePort, startProgram } from "../../../support/runtime.ts";
import { until } from "../../../support/wait.ts";
import { assertExit, isRunning, reload, withCluster } from "../support.ts";

const COMMANDS = { node: ["node"], bun: ["bun"], deno: ["deno", "run", "--allow-all", "--unstable-net"] };
const HEAD = `import process from "node:process";
  import { Router } from "@psijs/psi";
  import { serve } from "@psijs/psi/serve";
  const saying = (word) => new Router().get("/", () => new Response(word));`;

/** The different answers to many connections. */
async function answersOf(url) {
  const ask = () => rawRequest({ port: Number(new URL(url).port) }, "GET / HTTP/1.1", "Host: localhost");
  return [...new Set((await Promise.all(Array.from({ length: 30 }, ask))).map(({ body }) => body))];
}

const canRun = hostsPrograms && !process.env.RUNTIMES;

for (const [name, command] of canRun ? Object.entries(COMMANDS) : []) {
  test(`two apps of one script keep their own ports, on ${name}`, withCluster, async () => {
    for (const ports of [[0, 0], [await freePort(), await freePort()]]) {
      using project = installed([], {
        "main.mjs": `${HEAD}
          const stopped = (word) => () => console.log("Stopped " + word);
          await serve(saying("site"), { workers: 2, port: ${ports[0]}, onStop: stopped("site") });
          await serve(saying("admin"), { workers: 2, port: ${ports[1]}, onStop: stopped("admin") });`,
      });
      await using server = await startProgram([...command, "main.mjs"], { cwd: project.root });
      const urls = () => server.output().match(/http:\S+/g);
      await until(() => urls().length === 2, 30_000);
      assert.deepEqual(await Promise.all(urls().map(answersOf)), [["site"], ["admin"]]);
      if (ports[0] !== 0) await reload(server, 2);
      assert.deepEqual(await Promise.all(urls().map(answersOf)), [["site"], ["admin"]]);
      process.kill(server.child.pid, "SIGTERM");
      await assertExit(server, 0, /Stopped admin/);
    }
  });

  test(`a script that picks another port in each process is served on the first, on ${name}`, withCluster, async () => {
    const port = `process.env.PSI_WORKER_PORT ? 1 : ${await freePort()}`;
    using project = installed([], { "main.mjs": `${HEAD} await serve(saying("one"), { workers: 2, port: ${port} });` });
    await using server = await startProgram([...command, "main.mjs"], { cwd: project.root });
    assert.deepEqual(await answersOf(server.url), ["one"]);
  });

  test(`a reload follows a link to the new release, on ${name}`, withCluster, async () => {
    const release = (word) => ({
      [`${word}/main.mjs`]: `${HEAD} import { readFileSync } from "node:fs";
        await serve(saying("${word} " + readFileSync("word.txt")), { workers: 2 });`,
      [`${word}/word.txt`]: word,
    });
    using project = installed([], { ...release("old"), ...release("new") });
    const current = project.path("current");
    const point = (word) => (rmSync(current, { force: true }), symlinkSync(project.path(word), current));
    // As a shell starts it, and as systemd does.
    for (const [script, PWD] of [["main.mjs", current], [`${current}/main.mjs`, "/"]]) {
      point("old");
      await using server = await startProgram([...command, script], { cwd: current, env: { PWD } });
      point("new");
      await reload(server);
      assert.deepEqual(await answersOf(server.url), ["new new"]);
    }
  });

  test(`SIGTERM to npm stops the server that its script runs, on ${name}`, async () => {
    const start = [findProgram(command[0]), ...command.slice(1), "main.mjs"].join(" ");
    using project = installed([], {
      "package.json": JSON.stringify({ scripts: { start }, dependencies: { "@psijs/psi": "*" } }),
      "main.mjs": `${HEAD} await serve(saying(String(process.pid)), { onStop: () => console.log("Stopped") });`,
    });
    await using npm = await startProgram(["npm", "start"], { cwd: project.root, detached: true });
    const [pid] = (await answersOf(npm.url)).map(Number);
    try {
      process.kill(npm.child.pid, "SIGTERM");
      await until(() => !isRunning(pid));
    } finally {
      if (isRunning(pid)) process.kill(pid, "SIGKILL");
    }
    await npm.exited;
    assert.match(npm.output(), /Stopped/);
  });
}

if (canRun) {
  test("Deno's workers take the primary's flags", withCluster, async () => {
    const dist = "./node_modules/@psijs/psi/dist";
    const psi = { "@psijs/psi": `${dist}/mod.js`, "@psijs/psi/serve": `${dist}/router/server/mod.js` };
    const mapTo = (word) => JSON.stringify({ imports: { ...psi, word: `./${word}.mjs` }, nodeModulesDir: "manual" });
    using project = installed([], {
      "deno.json": mapTo("dev"),
      "prod.json": mapTo("prod"),
      "map.json": JSON.stringify({ imports: JSON.parse(mapTo("prod")).imports }),
      "dev.mjs": 'export default "dev";',
      "prod.mjs": 'export default "prod";',
      "main.mjs": `${HEAD} import word from "word"; await serve(saying(word + Deno.args), { workers: 2 });`,
    });
    const few = ["--allow-net", "--allow-env", "--allow-run", "-R", "--unstable-net"];
    for (
      const words of [
        [...COMMANDS.deno, "--config=prod.json"],
        ["deno", "run", "--import-map", "map.json", ...few],
        ["deno", "-A", "--unstable-net", "-c", "prod.json"],
      ]
    ) {
      await using server = await startProgram([...words, "main.mjs", "--own", "1"], { cwd: project.root });
      assert.deepEqual(await answersOf(server.url), ["prod--own,1"], words.join(" "));
    }
  });

  test("a reload follows a link to a new Bun binary", withCluster, async () => {
    using project = installed();
    for (const word of ["old", "new"]) {
      project.write("main.js", `${HEAD} await serve(saying("${word}"), { workers: 2 });`);
      execFileSync(findProgram("bun"), ["build", "--compile", "main.js", "--outfile", word], { cwd: project.root });
    }
    symlinkSync(project.path("old"), project.path("app"));
    await using server = await startProgram([project.path("app")], { cwd: project.root });
    rmSync(project.path("app"));
    symlinkSync(project.path("new"), project.path("app"));
    await reload(server);
    assert.deepEqual(await answersOf(server.url), ["new"]);
  });

  test("SIGTERM ends Deno's watcher too", async () => {
    using project = installed([], {
      "main.mjs": `${HEAD} await serve(saying(""), { onStop: () => console.log("Stopped") });`,
    });
    await using server = await startProgram([...COMMANDS.deno, "--watch", "main.mjs"], { cwd: project.root });
    process.kill(server.child.pid, "SIGTERM");
    await until(() => !isRunning(server.child.pid));
    assert.match(server.output(), /Stopped/);
  });
}
