import assert from "node:assert/strict";
import { test } from "node:test";
import { testServer } from "@psijs/psi/testing";
import { rawRequest } from "../../../support/http.ts";
import { needsRedis, startRedis } from "../../../support/redis.ts";
import { runtime, startScript } from "../../../support/runtime.ts";
import { deferred, sleep, until } from "../../../support/wait.ts";
import { ALGORITHMS } from "../../limit/traffic.ts";

// The processes under test are children, so one host runtime is enough.
if (runtime === "node") {
  test("a Deno and a Bun process share limits, handler calls, a gate and slots", needsRedis, async () => {
    let [calls, release] = [0, deferred()];
    await using redis = await startRedis();
    await using backend = await testServer({
      fetch: () => (calls++, release.promise.then(() => new Response("page"))),
    });
    const env = { REDIS_URL: redis.url, BACKEND_URL: backend.url, ALGORITHMS: ALGORITHMS.join() };
    await using deno = await startScript("deno", "test/middleware/store/redis/instance.ts", env);
    await using bun = await startScript("bun", "test/middleware/store/redis/instance.ts", env);
    const servers = [deno, bun].map(({ url }) => ({ port: Number(new URL(url).port) }));
    const get = (index, path) => rawRequest(servers[index % 2], `GET ${path} HTTP/1.1`, "Host: site.test");
    const many = (count, path) => Array.from({ length: count }, (_, index) => get(index, path));
    const arrived = async () => (await Promise.all(many(2, "/arrived"))).reduce((sum, { body }) => sum + +body, 0);

    for (const algorithm of ALGORITHMS) {
      const statuses = (await Promise.all(many(80, `/${algorithm}`))).map(({ status }) => status).sort();
      assert.deepEqual(statuses, [...Array(25).fill(200), ...Array(55).fill(429)], algorithm);
    }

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
    const send = await redis.connect();
    const held = async () => (await send(["KEYS", "psi:v1:throttle:*"])).length;
    await sleep(3300);
    assert.deepEqual((await Promise.all(many(2, "/throttled"))).map(({ status }) => status), [429, 429]);
    for (const { child } of [deno, bun]) child.kill("SIGKILL");
    await sleep(1000);
    assert.equal(await held(), 1);
    await until(async () => await held() === 0);
    release.resolve();
  });
}
