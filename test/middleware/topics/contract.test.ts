import assert from "node:assert/strict";
import { test } from "node:test";
import { createTopics } from "@psijs/psi/topics";
import { BACKENDS } from "../store/backends.ts";
import { follow, range } from "./support.ts";

/** Each `open()` stands for another process, but without a store there is only one. */
function withoutStore() {
  let topics;
  return { open: (options) => topics ??= createTopics(options), [Symbol.dispose]() {} };
}

const SUITES = [
  ["no store", withoutStore, {}],
  ...BACKENDS.map(([name, start, needs]) => [name === "memory" ? "createStore" : name, start, needs]),
];

for (const [name, start, needs] of SUITES) {
  const check = (title, options, run) =>
    test(`${name}: ${title}`, needs, async () => {
      await using backend = await start();
      const clock = { time: Date.now() };
      const now = () => clock.time;
      const open = () =>
        backend.open?.({ ...options, now }) ?? createTopics({ ...options, now, store: backend.store(clock) });
      await run(open(), open(), clock, open);
    });

  check("history runs on into live messages, of the chosen topics only", {}, async (here, there) => {
    await here.publish("a", "before");
    const after = await here.cursor();
    const odd = { text: "é\0\ud800\r\n", list: [null, { deep: 1 }] };
    await Promise.all([here.publish("a", odd), here.publish("secret", 0), here.publish("b\0{é}", null)]);
    using reader = follow(there, ["a", "b\0{é}"], after);
    const first = await reader.next();
    assert.deepEqual(first, { id: first.id, topic: "a", data: odd });
    assert.throws(() => first.data.list[1].deep = 2, TypeError);
    assert.deepEqual(await reader.take(1), [null]);
    assert.ok(await reader.isQuiet());
    await here.publish("a", "live");
    assert.deepEqual(await reader.take(1), ["live"]);
    using again = follow(here, ["a"], first.id);
    assert.deepEqual(await again.take(1), ["live"]);
  });

  check("all subscribers see one order, which keeps each publisher's", {}, async (here, there, _clock, open) => {
    const after = await here.cursor();
    using live = follow(here, ["a", "b"], after);
    const taking = live.take(600);
    await Promise.all([here, there].map(async (topics, who) => {
      for (const round of range(10)) {
        const numbers = range(30, 30 * round);
        await Promise.all(numbers.map((n) => topics.publish(n % 2 ? "a" : "b", [who, n, "x".repeat(n)])));
      }
    }));
    using late = follow(open(), ["b", "a"], after);
    const seen = await taking;
    assert.deepEqual(await late.take(600), seen);
    for (const who of [0, 1]) assert.deepEqual(seen.filter((one) => one[0] === who).map((one) => one[1]), range(300));
    assert.ok(await late.isQuiet());
  });

  check("a subscriber without a cursor is given one, and misses nothing from then on", {}, async (here, there) => {
    await here.publish("a", "old");
    using reader = follow(here, ["a"]);
    await here.publish("a", "new");
    const position = await reader.next();
    assert.deepEqual(Object.keys(position), ["id"]);
    using back = follow(there, ["a"], position.id);
    assert.deepEqual([await reader.take(1), await back.take(1)], [["new"], ["new"]]);
  });

  check("a bad cursor gives a reset, from which the subscriber goes on", {}, async (here, there) => {
    const real = await here.cursor();
    await here.publish("a", "unseen");
    for (const cursor of ["0", "0-0", "-", "__proto__", "\n", "x".repeat(10_000), real.slice(1), `${real} `]) {
      using reader = follow(there, ["a"], cursor);
      assert.deepEqual(await reader.next(), { id: await here.cursor(), event: "reset" });
      await here.publish("a", cursor.length);
      assert.deepEqual(await reader.take(1), [cursor.length]);
    }
  });

  check(
    "history is bounded in bytes, for a stalled subscriber too",
    { maxBytes: 50_000 },
    async (here, there, _, open) => {
      const cursors = [await here.cursor()];
      using stalled = follow(there, ["a"], cursors[0]);
      using quick = follow(there, ["a"], cursors[0]);
      for (const n of range(100)) {
        await here.publish("a", [n, "x".repeat(1000)]);
        assert.equal((await quick.take(1))[0][0], n);
        cursors.push(await here.cursor());
      }
      assert.deepEqual(await stalled.take(1), ["reset"]);
      using tooLate = follow(open(), ["a"], cursors[50]);
      using inTime = follow(open(), ["a"], cursors[75]);
      assert.deepEqual(await tooLate.take(1), ["reset"]);
      assert.deepEqual((await inTime.take(25)).map(([n]) => n), range(25, 75));
    },
  );

  check(
    "history is bounded in age, and a quiet log keeps its end",
    { maxAge: 60_000 },
    async (here, _, clock, open) => {
      const start = await here.cursor();
      await here.publish("a", "x".repeat(20_000));
      await here.publish("a", 1);
      const end = await here.cursor();
      clock.time += 59_000;
      using inTime = follow(open(), ["a"], start);
      assert.equal((await inTime.take(2))[1], 1);
      clock.time += 1000;
      using tooLate = follow(open(), ["a"], start);
      assert.deepEqual(await tooLate.next(), { id: end, event: "reset" });
      await here.publish("a", 2);
      using upToDate = follow(open(), ["a"], end);
      assert.deepEqual(await upToDate.take(1), [2]);
    },
  );

  check("a quiet topic's subscriber keeps up with a busy log", { maxBytes: 50_000 }, async (here, there) => {
    let position = await here.cursor();
    using reader = follow(here, ["quiet"], position);
    const listening = (async () => {
      for (let event; (event = await reader.next()).topic === undefined; position = event.id) {
        assert.deepEqual(Object.keys(event), ["id"]);
      }
    })();
    for (const _ of range(100)) {
      await here.publish("busy", "x".repeat(1000));
      await new Promise((resolve) => setTimeout(resolve));
    }
    await here.publish("quiet", "at last");
    await listening;
    using back = follow(there, ["quiet"], position);
    assert.deepEqual(await back.take(1), ["at last"]);
  });

  check("a signal or a return ends a subscription that waits", {}, async (here) => {
    const [after, controller] = [await here.cursor(), new AbortController()];
    const signalled = [after, "bad", undefined].map((after) =>
      here.subscribe(["a"], { after, signal: controller.signal })
    );
    const returned = here.subscribe(["a"], { after });
    const waits = [signalled[0].next(), returned.next(), returned.next()];
    controller.abort();
    await returned.return();
    waits.push(...signalled.map((one) => one.next()), here.subscribe(["a"], { signal: controller.signal }).next());
    assert.deepEqual((await Promise.all(waits)).map(({ done }) => done), Array(7).fill(true));
  });
}

test("bad options and bad calls are refused with their cause", async () => {
  assert.throws(() => createTopics({ store: {} }), /store must come from/);
  assert.throws(() => createTopics({ name: "a:b" }), /name must be/);
  assert.throws(() => createTopics({ maxBytes: 2000, maxMessageBytes: 1001 }), /more than half of maxBytes/);
  assert.throws(() => createTopics({ ttl: 1 }), /no option "ttl"/);
  const { publish, subscribe, forward } = createTopics({ maxMessageBytes: 10 });
  await publish("a", "éééé");
  await assert.rejects(publish("a", "ééééé"), /12 bytes: maxMessageBytes is 10/);
  await assert.rejects(publish("a"), /type undefined as JSON/);
  for (const topic of ["", 1, "\ud800", "x".repeat(257)]) await assert.rejects(publish(topic, 1), /a topic must be/);
  assert.throws(() => subscribe("news"), /give a list/);
  assert.throws(() => subscribe(["a"], { after: 5 }), /after must be/);
  assert.throws(() => subscribe(["a"], { cursor: "" }), /no option "cursor"/);
  await assert.rejects(forward(["a"]), /the socket comes first/);
});
