import assert from "node:assert/strict";
import { createCache, createGate } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { ALGORITHMS } from "../limit/traffic.ts";

const YEAR = 365 * 86_400_000;
const never = () => assert.fail("No load was due");

/** Uses each limiter, a cache and a gate once. */
export async function useEverything(store) {
  for (const algorithm of ALGORITHMS) {
    const limiter = createLimiter({ limit: 5, window: YEAR, algorithm, store });
    const decisions = await Promise.all(Array.from({ length: 10 }, () => limiter.take("{é} k")));
    assert.equal(decisions.filter(({ allowed }) => allowed).length, 5, algorithm);
    await limiter.reset("{é} k");
    assert.deepEqual([(await limiter.take("{é} k")).remaining, (await limiter.peek("{é} k")).remaining], [4, 4]);
  }
  const [one, two] = [1, 2].map(() => createCache({ store, name: "c" }));
  await one.get("loaded", () => ({ a: "é" }));
  await one.set("set", null);
  assert.deepEqual([await two.get("loaded", never), await two.get("set", never)], [{ a: "é" }, null]);
  await two.delete("loaded");
  assert.equal(await one.get("loaded", () => 2), 2);
  const [left, right] = [1, 2].map(() => createGate({ burst: 1, interval: YEAR, store, name: "g" }));
  const verdicts = [await left.evaluate("k"), await right.evaluate("k"), await left.evaluate("k")];
  await verdicts[1].done();
  assert.deepEqual([...verdicts, await left.evaluate("k")].map(({ action }) => action), [
    "pass",
    "lead",
    "wait",
    "pass",
  ]);
}
