import assert from "node:assert/strict";
import { test } from "node:test";
import { testServer } from "@psijs/psi/testing";
import { blocksOf, filesOf } from "../../docs/pages.ts";
import { rawRequest } from "../../support/http.ts";
import { hostsPrograms, installed } from "../../support/installed.ts";
import { needsPostgres, startPostgres } from "../../support/postgres.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { startScript } from "../../support/runtime.ts";
import { sqliteFile } from "../../support/sqlite.ts";
import { deferred, sleep, until } from "../../support/wait.ts";
import { ALGORITHMS } from "../limit/traffic.ts";

/** Each starts a database, and gives the variables that lead an instance to it. */
const DATABASES = {
  Redis: [needsRedis, async () => {
    const redis = await startRedis();
    return { ...redis, env: { REDIS_URL: redis.url } };
  }],
  // The instances both start on a new file.
  SQLite: [{}, () => {
    const file = sqliteFile();
    return { ...file, env: { SQLITE_FILE: file.path } };
  }],
  "Postgres, by the recipe": [needsPostgres, async () => {
    const recipe = filesOf(blocksOf("docs/stores/own.md"));
    const project = installed(["pg"], recipe);
    const postgres = await startPostgres();
    await postgres.pool.query(recipe["schema.sql"]);
    const env = { RECIPE: project.path("store.ts"), DATABASE_URL: postgres.url };
    return { env, [Symbol.asyncDispose]: () => (project[Symbol.dispose](), postgres[Symbol.asyncDispose]()) };
  }],
};

for (const [kind, [options, start]] of hostsPrograms ? Object.entries(DATABASES) : []) {
  test(
    `a Deno and a Bun process share limits, handler calls, a gate, slots and a session in ${kind}`,
    options,
    async () => {
      let [calls, release] = [0, deferred()];
      await using database = await start();
      await using backend = await testServer({
        fetch: () => (calls++, release.promise.then(() => new Response("page"))),
      });
      const env = { ...database.env, BACKEND_URL: backend.url, ALGORITHMS: ALGORITHMS.join() };
      const starting = ["deno", "bun"].map((on) => startScript(on, "test/middleware/store/instance.ts", env));
      starting[0].catch(() => starting[1].then(({ child }) => child.kill("SIGKILL")));
      await using deno = await starting[0];
      await using bun = await starting[1];
      const servers = [deno, bun].map(({ url }) => ({ port: Number(new URL(url).port) }));
      const get = (index, path, ...lines) =>
        rawRequest(servers[index % 2], `GET ${path} HTTP/1.1`, "Host: site.test", ...lines);
      const many = (count, path) => Array.from({ length: count }, (_, index) => get(index, path));
      const arrived = async () => (await Promise.all(many(2, "/arrived"))).reduce((sum, { body }) => sum + +body, 0);

      for (const algorithm of ALGORITHMS) {
        const statuses = (await Promise.all(many(80, `/${algorithm}`))).map(({ status }) => status).sort();
        assert.deepEqual(statuses, [...Array(25).fill(200), ...Array(55).fill(429)], algorithm);
      }

      const cookie = `Cookie: ${(await get(0, "/session/first")).headers.get("set-cookie").split(";")[0]}`;
      const keys = Array.from({ length: 40 }, (_, index) => `key${index}`);
      await Promise.all(keys.map((key, index) => get(index, `/session/${key}`, cookie)));
      assert.equal((await get(1, `/session/last?has=${keys.join("&has=")}`, cookie)).body, "40");

      // In waves that fit a listen queue. All are open at once by the end.
      const crowd = [];
      while (crowd.length < 1000) {
        crowd.push(...many(100, "/coalesced"));
        await until(async () => await arrived() === crowd.length);
      }
      release.resolve();
      assert.deepEqual(
        new Set((await Promise.all(crowd)).map(({ status, body }) => status + body)),
        new Set(["200page"]),
      );
      assert.equal(calls, 1);

      [calls, release] = [0, deferred()];
      const herd = many(40, "/gated");
      await until(async () => await arrived() === 1040 && calls > 0);
      await sleep(100);
      assert.equal(calls, 1);
      release.resolve();
      assert.deepEqual([(await Promise.all(herd)).filter(({ status }) => status === 200).length, calls], [40, 40]);

      [calls, release] = [0, deferred()];
      const refusals = [];
      for (const answer of many(40, "/throttled")) answer.then(({ status }) => refusals.push(status), () => {});
      await until(() => refusals.length === 35 && calls === 5);
      assert.deepEqual(new Set(refusals), new Set([429]));

      // The leases outlast their first term while the responses are open, and end with the processes.
      await sleep(3300);
      assert.deepEqual((await Promise.all(many(2, "/throttled"))).map(({ status }) => status), [429, 429]);
      for (const { child } of [deno, bun]) child.kill("SIGKILL");
      release.resolve();
      await using next = await startScript("bun", "test/middleware/store/instance.ts", env);
      await until(async () => (await sleep(100), (await fetch(`${next.url}/throttled`)).ok));
    },
  );
}
