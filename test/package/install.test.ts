// What users get: the package installed outside the checkout, running the README's first example.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { findProgram, needs, root, runtime, startProgram } from "../support/runtime.ts";

const example = /```ts\n(.*?)```/s.exec(readFileSync(join(root, "README.md"), "utf8"))[1];
const entries = Object.keys(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).exports);
const importAll = entries.map((entry) => `import "@psijs/psi${entry.slice(1)}";`).join("\n");

const LAUNCHERS = {
  deno: [["run", "--allow-net"], `Deno.serve({ hostname: "127.0.0.1", port: 0 }, app.fetch);`],
  // The app is the options object here, as it is for `bun app.ts`.
  bun: [[], `console.log(Bun.serve(Object.assign(app, { hostname: "127.0.0.1", port: 0 })).url.href);`],
  node: [[], `(await import("srvx")).serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch });`],
};

async function run(cwd, program, ...args) {
  // Under `npm test`, these would point the inner npm back at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|config_local)/.test(name)),
  );
  const failed = (error) => assert.fail(`${program} ${args.join(" ")}\n${error.stdout}${error.stderr}`);
  return (await promisify(execFile)(findProgram(program), args, { cwd, env }).catch(failed)).stdout;
}

function scratch() {
  const path = mkdtempSync(join(tmpdir(), "psi-"));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

function copyOfCheckout(folder) {
  const [copy, skipped] = [join(folder, "psi"), [
    "node_modules",
    ".git",
    ".cache",
    "dist",
    "coverage",
    "reference",
    "data",
  ]];
  cpSync(root, copy, { recursive: true, filter: (path) => !skipped.includes(basename(path)) });
  return copy;
}

async function installAndServe(folder, source) {
  const project = join(folder, "project");
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source, "zod", "srvx");

  const misspelt =
    `// @ts-expect-error: the param is "id"\napp.get("/typed/{id}", (_request, ctx) => new Response(ctx.params.idd));`;
  writeFileSync(join(project, "typed.ts"), `${importAll}\n${example}\n${misspelt}`);
  await run(project, "tsc", "--noEmit", "--strict", "--module", "nodenext", "--target", "esnext", "typed.ts");
  await run(project, "deno", "check", "typed.ts");

  const installedFile = (path) => join(project, "node_modules/@psijs/psi/dist", path);
  const pages = Array.from(
    readFileSync(installedFile("llms.txt"), "utf8").matchAll(/\]\((.+?)\)/g),
    ([, page]) => page,
  );
  assert.ok(pages.includes("docs/start/tutorial.md"));
  assert.deepEqual(pages.filter((page) => !existsSync(installedFile(page))), []);

  writeFileSync(join(project, "app.js"), example);
  for (const [name, [args, launch]] of Object.entries(LAUNCHERS)) {
    writeFileSync(join(project, "serve.js"), `${importAll}\nimport app from "./app.js";\n${launch}`);
    await using server = await startProgram([name, ...args, "serve.js"], { cwd: project });
    const init = { method: "POST", headers: { "content-type": "application/json" }, body: '{"title":"Hello"}' };
    assert.equal((await fetch(`${server.url}/articles`, init)).status, 201, name);
    assert.deepEqual(await (await fetch(`${server.url}/articles/0`)).json(), { title: "Hello" }, name);
    assert.equal((await fetch(`${server.url}/articles/1`)).status, 404, name);
  }
}

// These start all three runtimes themselves, so one host is enough.
if (runtime === "node") {
  test("the tarball passes publint and attw, and serves on every runtime", async () => {
    using folder = scratch();
    // Packing builds `dist` again, and other tests are reading the checkout's.
    const copy = copyOfCheckout(folder.path);
    symlinkSync(join(root, "node_modules"), join(copy, "node_modules"));
    await run(copy, "npm", "pack", "--pack-destination", folder.path);
    const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    const tarball = join(folder.path, `psijs-psi-${version}.tgz`);
    await run(root, "publint", "--strict", tarball);
    await run(root, "attw", tarball, "--profile", "esm-only");
    await installAndServe(folder.path, tarball);
  });

  test("npm ci leaves a checkout in which a test runs", async () => {
    using folder = scratch();
    const copy = copyOfCheckout(folder.path);
    // These are as npm would install them, and large.
    for (const name of ["site", "gateway", "test"].map((name) => `tools/packages/${name}/node_modules`)) {
      symlinkSync(join(root, name), join(copy, name));
    }
    await run(copy, "npm", "ci", "--prefer-offline", "--no-audit", "--no-fund");
    await run(copy, "node", "--import", "tsx", "test/router/match/model.test.ts");
    assert.ok(existsSync(join(copy, "dist/mod.d.ts")));
  });

  test("a git URL installs, builds and serves on every runtime", needs("git"), async () => {
    using folder = scratch();
    const repository = copyOfCheckout(folder.path);
    // An install from git must leave the packages of the tests alone, and would now fail if it tried them.
    const manifest = join(repository, "tools/packages/site/package.json");
    const { dependencies } = JSON.parse(readFileSync(manifest, "utf8"));
    writeFileSync(manifest, JSON.stringify({ dependencies: { ...dependencies, missing: "file:./missing.tgz" } }));
    await run(repository, "git", "init");
    await run(repository, "git", "add", ".");
    await run(
      repository,
      "git",
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@example.com",
      "commit",
      "-m",
      "Snapshot",
    );
    await installAndServe(folder.path, `git+${pathToFileURL(repository)}`);
  });
}
