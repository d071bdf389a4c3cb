import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { test } from "node:test";
import { folder } from "../support/folder.ts";
import { hostsPrograms, installed } from "../support/installed.ts";
import { startProgram } from "../support/runtime.ts";
import { blocksOf, filesOf, parseCommand, run } from "./pages.ts";

const blocks = blocksOf("docs/production/shipping.md");
const [compile, bundle] = blocks.filter(({ language }) => language === "sh");
const PICTURE = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const SITE = {
  "views/home.eta": '<% layout("parts/frame") %><img src="<%= it.asset("img/ü.png") %>">',
  "views/parts/frame.eta": "<h1>日本</h1><%~ it.body %>",
  "public/img/ü.png": PICTURE,
  "public/.env": "SECRET=1",
};

const WAYS = [
  ["a Bun binary", "bun", compile.code, "site"],
  ["a bundle", "node", bundle.code, "site.mjs"],
  ["a Bun binary without --asset", "bun", "bun embed.js\nbun build --compile main.js --outfile site", "site"],
];

for (const [way, on, steps, product] of hostsPrograms ? WAYS : []) {
  test(`a site ships as ${way}, and runs in another folder with its project gone`, async () => {
    using elsewhere = folder();
    {
      using project = installed([], { ...SITE, ...filesOf(blocks, on), "package.json": '{ "type": "module" }' });
      for (const line of steps.trim().split("\n")) run(parseCommand(line).words, project.root);
      cpSync(project.path(product), elsewhere.path(product));
    }
    const command = on === "node" ? ["node", product] : [elsewhere.path(product)];
    await using server = await startProgram(command, { cwd: elsewhere.root });
    const [, source] = /^<h1>日本<\/h1><img src="(.+)">$/.exec(await (await fetch(server.url)).text());
    const picture = await fetch(server.url + source);
    assert.match(picture.headers.get("cache-control"), /immutable/);
    assert.deepEqual(new Uint8Array(await picture.arrayBuffer()), PICTURE);
    assert.equal((await fetch(`${server.url}/assets/.env`)).status, 404);
  });
}
