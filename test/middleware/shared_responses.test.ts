import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import * as psi from "@psijs/psi/middleware";
import { json, text } from "@psijs/psi/render";
import { call } from "../support/http.ts";

function site(handler) {
  const app = new Router().use(psi.requestId(), psi.logger({ write() {} }), psi.serverTiming(), psi.secureHeaders());
  app.use(psi.cors({ origin: "https://*.example" }), psi.timeout(60_000), psi.compress({ threshold: 0 }), psi.etag());
  app.with(psi.coalesce({ ttl: 60_000 })).get("/", handler);
  return app;
}

test("in the recommended order, a shared response still has each client's own headers", async () => {
  let calls = 0;
  const app = site((_request, ctx) => {
    psi.startTiming(ctx, "db")();
    psi.addLogFields(ctx, { calls });
    return json(++calls);
  });
  for (const [name, coding] of [["a", "gzip"], ["b", "br"]]) {
    const origin = `https://${name}.example`;
    const { headers } = await call(app, "/", { headers: { origin, "x-request-id": name, "accept-encoding": coding } });
    const seen = ["access-control-allow-origin", "x-request-id", "content-encoding"].map((key) => headers.get(key));
    assert.deepEqual(seen, [origin, name, coding]);
  }
  assert.equal(calls, 1);
});

test("a page behind coalesce has the nonce of its own policy", async () => {
  const app = site((_request, ctx) => text(ctx.get(psi.nonceKey)));
  for (const response of await Promise.all([call(app, "/"), call(app, "/"), call(app, "/")])) {
    assert.ok(response.headers.get("content-security-policy").includes(`'nonce-${await response.text()}'`));
  }
});
