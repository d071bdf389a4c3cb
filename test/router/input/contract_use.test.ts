import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, provide, Router } from "@psijs/psi";
import { testClient } from "@psijs/psi/testing";

const ok = () => new Response();

test("use puts middleware in front of one route of a contract, behind the router's", async () => {
  const user = provide("user", (request) => request.headers.get("x-user") ?? new HttpError(401));
  const admin = provide("admin", (_request, ctx) => ctx.get(user) === "root" || new HttpError(403));
  const app = new Router();
  app.with(user).implement({ "GET /": {}, "POST /": {} }, { "GET /": ok, "POST /": { use: [admin], handler: ok } });
  const statusOf = async (method, name) =>
    (await testClient(app).fetch("/", { method, headers: { "x-user": name } })).status;
  assert.deepEqual([await statusOf("GET", "ann"), await statusOf("POST", "ann"), await statusOf("POST", "root")], [
    200,
    403,
    200,
  ]);
  assert.deepEqual(app.routes().map(({ middleware }) => middleware), [[user], [user, admin]]);
});

test("a bad entry throws before any route is added", () => {
  const entries = [
    [{ handler: ok }, /must be a list of middleware/],
    [{ use: [] }, /has no handler/],
    [{ use: [undefined], handler: ok }, /not a function/],
    [{ uses: [], handler: ok }, /no option "uses"/],
  ];
  for (const [entry, message] of entries) {
    const app = new Router();
    assert.throws(() => app.implement({ "GET /": {}, "PUT /": {} }, { "GET /": ok, "PUT /": entry }), message);
    assert.deepEqual(app.routes(), []);
  }
});
