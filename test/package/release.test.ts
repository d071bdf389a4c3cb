import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { root, runtime, spawnProgram } from "../support/runtime.ts";

const { name, version, repository } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const [, owner, project] = /github\.com\/(.+)\/(.+)\.git$/.exec(repository.url);
const onNode = { skip: runtime !== "node" && "the release runs on Node" };

/** Runs the check against a server that stands in for both registries. `null` means that one has no such package. */
async function check({ onNpm = ["0.0.1"], onJsr = { githubRepository: { owner, name: project } }, env } = {}) {
  const listing = onNpm && {
    name,
    "dist-tags": { latest: onNpm.at(-1) },
    versions: Object.fromEntries(onNpm.map((version) => [version, { name, version }])),
  };
  const server = createServer((request, response) => {
    const body = request.url === "/api/scopes/psijs/packages/psi" ? onJsr : listing;
    response.writeHead(body ? 200 : 404, { "content-type": "application/json" }).end(JSON.stringify(body ?? {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;
  const cache = mkdtempSync(join(tmpdir(), "psi-release-"));
  try {
    await using program = spawnProgram(["node", "tools/check_release.mjs"], {
      env: {
        GITHUB_REF_NAME: `v${version}`,
        GITHUB_REPOSITORY: `${owner}/${project}`,
        JSR_URL: url,
        NPM_CONFIG_REGISTRY: url,
        npm_config_registry: url,
        npm_config_cache: cache,
        ...env,
      },
    });
    const [code] = await program.exited;
    return `${code} ${program.output().trim()}`;
  } finally {
    server.close();
    rmSync(cache, { recursive: true });
  }
}

test("a release that is in order says whether npm has it already", onNode, async () => {
  assert.equal(await check(), "0 on_npm=false");
  assert.equal(await check({ onNpm: [version] }), "0 on_npm=true");
  assert.equal(await check({ onNpm: ["0.0.1", version] }), "0 on_npm=true");
});

test("a wrong tag or repository stops the release", onNode, async () => {
  assert.match(await check({ env: { GITHUB_REF_NAME: "v99.0.0" } }), /^1 .*package\.json.*\n.*deno\.json/);
  assert.match(await check({ env: { GITHUB_REPOSITORY: "other/psi" } }), /^1 .*repository\.url.*\n.*not linked/);
});

test("a registry that is not set up stops the release", onNode, async () => {
  assert.match(await check({ onNpm: null }), /^1 .*no first version through OIDC/);
  assert.match(await check({ onJsr: null }), /^1 JSR answered 404/);
  assert.match(await check({ onJsr: { githubRepository: null } }), /^1 .*not linked/);
});
