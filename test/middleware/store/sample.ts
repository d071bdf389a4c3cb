// One record of every kind, for the tests of stored formats. `open` makes a store with the clock that it is given.
import assert from "node:assert/strict";
import { createLimiter } from "@psijs/psi/limit";
import { ALGORITHMS } from "../limit/traffic.ts";

const TIME = 1_800_000_000_000;
const RULE = { burst: 0, interval: 1000, cooldown: 1000, timeout: 1000 };
const LOGIN = { v: "1", user: '"ada"', grant: '"g"' };
const claimOf = (token, since = 0) => ({ token, lease: 3000, freshFor: 100, usableFor: 5000, since });
const limiterOf = (store, algorithm) => createLimiter({ limit: 3, window: 60_000, algorithm, store, name: "n" });

export async function writeSample(open) {
  const store = open(() => TIME);
  for (const algorithm of ALGORITHMS) await limiterOf(store, algorithm).take("é\0", algorithm === "gcra" ? 3 : 1);
  await store.slots("n").acquire("k", "token", 1, 3000);
  await store.replace("n", "kept", { text: '{"v":1,"value":1}', fate: "keep", ttl: 5000 });
  await store.replace("n", "evicted:tag", { text: "mark", fate: "keep", ttl: 5000, isMark: true });
  for (const key of ["loading", "passed"]) await store.claim("n", key, claimOf("token"));
  await store.settle("n", "passed", "token", { text: '{"v":1,"value":2}', fate: "pass", ttl: 0 });
  await store.approach("n", "k", RULE, "token", -1);
  await store.sessionStore.create("session:login", LOGIN, 5000);
  await store.sessionStore.create("session:visitor", { v: "1" }, 5000);
}

export async function assertOpensSample(open) {
  const store = open(() => TIME + 50);
  const remaining = await Promise.all(
    ALGORITHMS.map(async (name) => (await limiterOf(store, name).peek("é\0")).remaining),
  );
  assert.deepEqual(remaining, ALGORITHMS.map((algorithm) => algorithm === "gcra" ? 0 : 2));
  assert.equal(await store.slots("n").acquire("k", "other", 1, 3000), false);
  const claims = ["kept", "evicted:tag", "loading", "passed"].map((key) =>
    store.claim("n", key, claimOf("other", TIME))
  );
  assert.deepEqual((await Promise.all(claims)).map(({ leads, text }) => [leads, text]), [
    [false, '{"v":1,"value":1}'],
    [false, "mark"],
    [false, undefined],
    [false, '{"v":1,"value":2}'],
  ]);
  assert.equal((await store.approach("n", "k", RULE, "other", -1)).action, "wait");
  assert.deepEqual(await store.sessionStore.read("session:login"), LOGIN);
  assert.deepEqual(await store.sessionStore.read("session:visitor"), { v: "1" });
}
