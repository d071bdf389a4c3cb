import assert from "node:assert/strict";
import { test } from "node:test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { z } from "zod";
import { chain, provide, Router, websocket, withDocs } from "@psijs/psi";
import { openapi } from "@psijs/psi/docgen";
import { jwt } from "@psijs/psi/jwt";
import {
  basicAuth,
  bearerAuth,
  csrf,
  idempotency,
  ipFilter,
  rateLimit,
  shed,
  throttle,
  timeout,
} from "@psijs/psi/middleware";
import { sessions } from "@psijs/psi/session";
import { createStore } from "@psijs/psi/store";

const ok = () => new Response();
const secret = "s".repeat(32);

async function pathsOf(app) {
  const document = openapi(app, { title: "T", version: "1" });
  assert.deepEqual(await new Validator().validate(document), { valid: true });
  return document.paths;
}

test("each guard and limit adds its status to the routes behind it", async () => {
  const layers = [
    [jwt({ secret }), 401],
    [bearerAuth({ tokens: ["t"] }), 401],
    [basicAuth({ users: { a: "b" } }), 401],
    [sessions({ secrets: [secret] }).required(), 401],
    [csrf(), 403],
    [ipFilter({ allow: ["loopback"] }), 403],
    [chain(chain(rateLimit({ limit: 1, window: 1 }))), 429],
    [throttle({ limit: 1, status: 503 }), 503],
    [shed(), 503],
    [timeout(1), 504],
    [withDocs(provide("own", ok), { responses: { 402: "Pay first" } }), 402],
  ];
  for (const [layer, status] of layers) {
    const paths = await pathsOf(new Router().post("/open", ok).mount("/in", new Router().use(layer).post("/a", ok)));
    assert.deepEqual(Object.keys(paths["/in/a"].post.responses), ["200", `${status}`, "default"]);
    assert.deepEqual(Object.keys(paths["/open"].post.responses), ["200", "default"]);
  }
});

test("a route's own responses and headers join those of its middleware", async () => {
  const once = idempotency({ store: createStore({ update() {} }), scope: () => "a", required: true });
  const limit = rateLimit({ limit: 1, window: 1, headers: { limit: "x-quota", remaining: false, reset: false } });
  const responses = { 201: { headers: { location: "Its URL.", "x-count": z.int32() } }, 429: "Buy a larger plan" };
  const app = new Router().use(limit, once).all("/", { body: z.string(), responses }, ok).get("/ws", websocket({}));
  const { "/": { get, post }, "/ws": socket } = await pathsOf(app);
  assert.deepEqual(Object.keys(post.responses[201].headers), ["x-quota", "idempotent-replayed", "location", "x-count"]);
  assert.equal(post.responses[201].headers["x-count"].schema.format, "int32");
  assert.deepEqual([post.responses[429].description, Object.keys(post.responses[429].headers)], ["Buy a larger plan", [
    "retry-after",
  ]]);
  assert.match(post.responses[422].description, /^The body is not valid; This Idempotency-Key/);
  assert.deepEqual(post.parameters.map(({ name, required }) => [name, required]), [["idempotency-key", true]]);
  assert.deepEqual([get.parameters, get.responses[409]], [undefined, undefined]);
  assert.deepEqual(Object.keys(socket.get.responses), ["101", "403", "426", "429", "default"]);
});

test("bad docs throw", () => {
  assert.throws(
    () => new Router().get("/", { responses: { 200: { headers: { "a b": "c" } } } }, ok),
    /each header's name/,
  );
  assert.throws(() => withDocs(ok, { responses: { 99: "No" } }), /"99" is not a status/);
  assert.throws(() => withDocs({}, ok), /middleware comes first/);
});
