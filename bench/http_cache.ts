/** Runs the public HTTP cache tests against `coalesce` in front of `proxy`, and against Varnish, all on loopback. */
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { Router } from "../mod.ts";
import { coalesce } from "../middleware/mod.ts";
import { redisStore } from "../middleware/store/redis/mod.ts";
import { proxy } from "../render/mod.ts";
import { testServer } from "../router/testing/mod.ts";
import { setBaseUrl, setFetch } from "http-cache-tests/client/config.mjs";
import { makeCacheTest, testResults } from "http-cache-tests/client/test.mjs";
import handleConfig from "http-cache-tests/server/handle-config.mjs";
import handleState from "http-cache-tests/server/handle-state.mjs";
import handleTest from "http-cache-tests/server/handle-test.mjs";
import suites from "http-cache-tests/tests/index.mjs";
import nodeFetch from "node-fetch";
import { captureConsole } from "../test/support/console.ts";
import { startDaemon } from "../test/support/daemon.ts";
import { startRedis } from "../test/support/redis.ts";
import { findProgram, freePort } from "../test/support/runtime.ts";

const HOUR = 3_600_000;
const AT_ONCE = 100;
/** The suite's words for a response that should not have come from the cache, or not with those headers. */
const SERVED_WRONGLY = /comes from cache|includes unexpected|header \S+ is |wasn't sent to server/;

const cases = suites.flatMap(({ tests }) => tests).filter(({ browser_only, kind }) =>
  !browser_only && kind !== "check"
);

// The package's own server listens on every interface.
const handlers = { config: handleConfig, state: handleState, test: handleTest };
const origin = createServer((request, response) => {
  const [, kind, ...rest] = request.url.split("?")[0].split("/");
  if (Object.hasOwn(handlers, kind)) handlers[kind](rest, request, response);
  else response.writeHead(404).end();
}).listen(0, "127.0.0.1");
await once(origin, "listening");
const backend = `127.0.0.1:${origin.address().port}`;

async function judge(name: string, url: string): Promise<void> {
  setFetch(nodeFetch);
  setBaseUrl(url);
  for (let from = 0; from < cases.length; from += AT_ONCE) {
    await Promise.all(cases.slice(from, from + AT_ONCE).map((one) => makeCacheTest(structuredClone(one))));
  }
  const required = cases.filter(({ kind }) => kind !== "optimal");
  const optimal = cases.filter(({ kind }) => kind === "optimal");
  const passed = (some) => `${some.filter(({ id }) => testResults[id] === true).length} of ${some.length}`;
  const failed = required.map(({ id }) => [id, testResults[id]]).filter(([, result]) => result !== true);
  // The suite takes the 5xx after a dropped connection for a cached response, so no cache passes `stale-close-`.
  const wrong = failed.filter(([id, [kind, text]]) =>
    kind === "Assertion" && SERVED_WRONGLY.test(text) && !id.startsWith("stale-close-")
  );
  console.log(`${name} | served wrongly ${wrong.length} | required ${passed(required)} | optimal ${passed(optimal)}`);
  if (process.env.VERBOSE) { for (const [id, [kind, text]] of failed) console.log(`  ${id}: ${kind}: ${text}`); }
  for (const { id } of cases) delete testResults[id];
}

async function judgePsi(name: string, options: Parameters<typeof coalesce>[0]): Promise<void> {
  const app = new Router().use(coalesce({ ttl: HOUR, ...options })).mount("/", proxy({ target: `http://${backend}` }));
  // Some cases drop the connection, which the proxy logs.
  using _errors = captureConsole("error");
  await using server = await testServer(app);
  await judge(name, server.url);
}

async function judgeVarnish(): Promise<void> {
  const [port, folder] = [await freePort(), mkdtempSync(join(tmpdir(), "psi-varnish-"))];
  const settings = ["default_ttl=0", "default_grace=0", "default_keep=3600"]
    .flatMap((setting) => ["-p", setting]);
  const where = ["-a", `127.0.0.1:${port}`, "-b", backend, "-T", "none", "-n", folder];
  const varnish = await startDaemon("varnishd", ["-F", "-j", "none", ...where, "-s", "malloc,64M", ...settings], port);
  try {
    await judge("Varnish", `http://127.0.0.1:${port}`);
  } finally {
    // It has a child of its own to stop.
    varnish.child.kill("SIGTERM");
    await once(varnish.child, "close");
    rmSync(folder, { recursive: true, force: true });
  }
}

await judgePsi("Psi", {});
await judgePsi("Psi, explicitOnly", { explicitOnly: true });
if (findProgram("redis-server")) {
  await using redis = await startRedis();
  const store = redisStore({ send: await redis.connect(), timeout: 20_000, onOutage: "deny" });
  await judgePsi("Psi, explicitOnly, in Redis", { explicitOnly: true, store });
} else console.log("Skipping Redis: apt-get install redis-server");
if (findProgram("varnishd")) await judgeVarnish();
else console.log("Skipping Varnish: apt-get install varnish");
origin.close();
origin.closeAllConnections();
