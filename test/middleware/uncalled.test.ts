import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import * as m from "@psijs/psi/middleware";

test("a middleware factory that was not called throws at start-up", () => {
  const others = [
    "addLogFields",
    "currentContext",
    "startTiming",
    "tooManyRequests",
    "byEndpoint",
    "everyone",
    "combineKeys",
  ];
  for (const [name, factory] of Object.entries(m)) {
    if (typeof factory !== "function" || others.includes(name)) continue;
    assert.throws(() => new Router().use(factory).get("/", () => new Response("")), TypeError, name);
  }
  assert.throws(() => new Router().use(m.noCache).get("/", () => new Response("")), /write noCache\(\)/);
});

test("a key factory that was not called throws at start-up", () => {
  for (const key of [m.byIp, m.byEndpoint, m.byHeader, m.everyone, m.combineKeys]) {
    assert.throws(() => m.rateLimit({ limit: 1, window: 1, key }), /to be called/);
    assert.throws(() => m.throttle({ limit: 1, key }), /to be called/);
    assert.throws(() => m.coalesce({ key }), /to be called/);
    assert.throws(() => m.herdGate({ fingerprint: key }), /to be called/);
    assert.throws(() => m.combineKeys(key), /to be called/);
  }
});
