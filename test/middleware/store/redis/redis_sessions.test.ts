import assert from "node:assert/strict";
import { test } from "node:test";
import { captureConsole } from "../../../support/console.ts";
import { clients, needsRedis, startRedis } from "../../../support/redis.ts";
import { until } from "../../../support/wait.ts";
import { everything, sessionApp } from "../../session/app.ts";
import { checkStore, FORMAT_1 } from "../../session/stores.ts";
import { patientStore } from "./stores.ts";

test("Redis keeps the promises of a session store with every client, and every key expires", needsRedis, async () => {
  await using redis = await startRedis();
  for (const client of Object.keys(clients)) await checkStore(patientStore(await redis.connect(client)));
  const send = await redis.connect();
  const keys = await send(["KEYS", "*"]);
  assert.ok(keys.length > 0);
  for (const key of keys) {
    assert.match(key, /^psi:v1:(?:session|user):[\w-]{43}$/);
    assert.ok(await send(["PTTL", key]) > 0);
  }
});

test("session keys of format 1 open", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  for (const [key, record] of Object.entries(FORMAT_1.records)) {
    await send(["HSET", `psi:v1:${key}`, ...Object.entries(record).flat()]);
  }
  const visit = sessionApp({ store: patientStore(send), now: FORMAT_1.now }).visitor(FORMAT_1.cookie);
  assert.deepEqual(await visit(everything), FORMAT_1.contents);
});

test("an outage is a 503 whatever onOutage says, and the session is there afterwards", needsRedis, async () => {
  using errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  await using redis = await startRedis();
  const store = patientStore(await redis.connect(), { onOutage: "allow", timeout: 500 });
  const { visitor, session } = sessionApp({ store });
  const visit = visitor();
  await until(async () => await visit((s) => s.login("ada")) !== 503);
  errors.lines.length = 0;
  redis.freeze();
  assert.deepEqual([await visit(everything), visit.line], [503, null]);
  assert.deepEqual([await visitor()((s) => s.set("a", 1)), await visitor()((s) => s.user)], [503, null]);
  await assert.rejects(session.revoke("ada"), { status: 503 });
  assert.equal(errors.lines.length, 1);
  redis.thaw();
  await until(async () => await visit((s) => s.user) === "ada");
});
