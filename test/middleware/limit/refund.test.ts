import assert from "node:assert/strict";
import { test } from "node:test";
import { createLimiter } from "@psijs/psi/limit";
import { createStore } from "@psijs/psi/store";
import { randomOf } from "../../support/random.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { BACKENDS } from "../store/backends.ts";
import { patientStore, withClock } from "../store/redis/stores.ts";
import { ALGORITHMS } from "./traffic.ts";

const START = 1_800_000_000_000;
const POLICY = { limit: 6, window: 60_000 };
const withoutStore = () => ({ store() {}, [Symbol.dispose]() {} });

/** What a key has left if only these costs were ever spent, each at its time. */
function asIfOnly(algorithm, spent, time) {
  let now;
  const limiter = createLimiter({ ...POLICY, algorithm, now: () => now });
  for (const one of spent) {
    now = one.time;
    assert.ok(limiter.take("k", one.cost).allowed);
  }
  now = time;
  return limiter.peek("k");
}

for (const [name, start, needs] of [["no store", withoutStore, {}], ...BACKENDS]) {
  const check = (title, run) =>
    test(`${name}: ${title}`, needs, async () => {
      await using backend = await start();
      for (const algorithm of ALGORITHMS) {
        const clock = { time: START };
        await run(
          createLimiter({
            ...POLICY,
            algorithm,
            now: () => clock.time,
            store: backend.store(clock),
            name: "n",
            refundable: true,
          }),
          clock,
          algorithm,
        );
      }
    });

  check("a refund counts once, and only for what was spent", async (limiter, _clock, algorithm) => {
    const taken = await Promise.all(Array.from({ length: 5 }, () => limiter.take("k", 2)));
    const [allowed, refused] = [taken.filter((one) => one.allowed), taken.filter((one) => !one.allowed)];
    const nothing = [...refused, await limiter.peek("k", 0), await limiter.take("k", 0), { ...allowed[1] }];
    await Promise.all([allowed[0], allowed[0], ...nothing].map((decision) => limiter.refund(decision)));
    assert.equal((await limiter.peek("k")).remaining, 2, algorithm);
    await Promise.all(allowed.map((decision) => limiter.refund(decision)));
    assert.deepEqual(await limiter.peek("k"), await limiter.peek("unused"), algorithm);
    assert.throws(() => limiter.refund("k"), /give the decision that take gave/);
  });

  check("a late refund takes nothing from later requests", async (limiter, clock, algorithm) => {
    for (const wait of [59_999, 60_000, 90_000, 120_000]) {
      clock.time += 600_000 - clock.time % 60_000;
      const early = await limiter.take("k", 2);
      clock.time += wait;
      await limiter.take("k", 3);
      await limiter.refund(early);
      assert.deepEqual(
        await limiter.peek("k"),
        asIfOnly(algorithm, [{ time: clock.time, cost: 3 }], clock.time),
        `${algorithm} ${wait}`,
      );
    }
  });

  check("a key stands as if its refunded requests had never come", async (limiter, clock, algorithm) => {
    const random = randomOf(algorithm);
    let [spent, open] = [[], []];
    for (let step = 0; step < 200; step++) {
      const action = random.below(3);
      if (action === 0) clock.time += random.pick([1, 700, 4000, 9000, 9000, 31_000, 60_000]);
      else if (action === 1) {
        const one = { time: clock.time, cost: 1 + random.below(3) };
        one.decision = await limiter.take("k", one.cost);
        if (one.decision.allowed) spent.push(one), open.push(one);
      } else if (open.length > 0) {
        const [one] = open.splice(random.below(open.length), 1);
        await limiter.refund(one.decision);
        spent = spent.filter((other) => other !== one);
      }
      assert.deepEqual(await limiter.peek("k"), asIfOnly(algorithm, spent, clock.time), `${algorithm}, step ${step}`);
    }
  });

  check("requests that overlap, and are all refunded, leave nothing", async (limiter, clock, algorithm) => {
    for (const order of [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]]) {
      const taken = [];
      for (const _ of order) taken.push(await limiter.take("k")), clock.time += 40;
      for (const at of order) await limiter.refund(taken[at]), clock.time += 40;
      assert.deepEqual(await limiter.peek("k"), await limiter.peek("unused"), algorithm);
    }
  });
}

test("a limiter that is not refundable says so", () => {
  const limiter = createLimiter(POLICY);
  assert.throws(() => limiter.refund(limiter.take("k")), /give createLimiter refundable: true/);
});

/** A bucket with troughs, in version 1. It must open in every later release. */
test("troughs are written after a bucket's numbers, and are bounded", needsRedis, async () => {
  await using redis = await startRedis();
  const [send, records, clock] = [await redis.connect(), new Map(), {}];
  const update = (key, change) => void records.set(key, change(records.get(key)) ?? records.get(key));
  const key = "v1:limit:n:token-bucket:60000:k";
  const stores = [
    [
      createStore({ update, now: () => clock.time }),
      () => records.get(key).text,
      `[${START + 1},119900,0,[${START},0,${START + 1},59900]]`,
    ],
    [
      patientStore(withClock(send, clock)),
      () => send(["GET", `psi:${key}`]),
      `${START + 1} 119900 ${START + 1} 59900 ${START} 0`,
    ],
  ];
  for (const [store, read, text] of stores) {
    const limiter = createLimiter({
      limit: 100,
      window: 60_000,
      algorithm: "token-bucket",
      store,
      name: "n",
      refundable: true,
    });
    for (clock.time = START; clock.time < START + 100; clock.time++) {
      await limiter.take("k");
      if (clock.time === START + 1) assert.equal(await read(), text);
    }
    assert.equal((await read()).match(/\b\d{13}\b/g).length, 1 + 64);
  }
});
