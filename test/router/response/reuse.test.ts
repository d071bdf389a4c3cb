import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router, withHeaders } from "@psijs/psi";
import { compress, requestId, setHeader } from "@psijs/psi/middleware";
import { deleteCookie, json, negotiate, noContent, redirect, setCookie, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { call } from "../../support/http.ts";

const CONSTANTS = {
  "with a property of its own": () => Object.assign(new Response(null, { status: 204 }), { note: 1 }),
  redirect: () => redirect("/", 303),
  noContent: () => noContent(),
  "by hand": () => new Response(null, { status: 401 }),
  "an empty 200": () => new Response(null),
};
const logIn = (response, ctx) => setCookie(response, { name: "user", value: ctx.params.user });

test("a second user cannot be given the first one's cookie on a constant", async () => {
  for (const [name, make] of Object.entries(CONSTANTS)) {
    using errors = captureConsole("error");
    const HOME = make();
    const app = new Router().get("/", () => HOME).get("/{user}", async (_request, ctx) => logIn(await HOME, ctx));
    await using server = await testServer(app);
    const get = async (path) => {
      const response = await fetch(server.url + path, { redirect: "manual" });
      await response.text();
      return [response.status, response.headers.getSetCookie().map((cookie) => cookie.split(";")[0])];
    };
    assert.deepEqual(await get("/ann"), [HOME.status, ["user=ann"]], name);
    assert.deepEqual([await get("/bob"), await get("/")], [[500, []], [500, []]], name);
    assert.match(errors.lines[0], /a Response that another request has used/);
  }
});

test("nor on one with a body that HEAD or compress left unread", async () => {
  using _errors = captureConsole("error");
  for (const init of [{ method: "HEAD" }, { headers: { "accept-encoding": "gzip" } }]) {
    const PAGE = text("a".repeat(2000));
    const app = new Router().use(compress()).get("/{user}", (_request, ctx) => logIn(PAGE, ctx));
    assert.equal((await call(app, "/ann", init)).status, 200);
    assert.equal((await call(app, "/bob", init)).status, 500);
  }
});

test("nothing that middleware adds to a constant carries over", async () => {
  const byHand = (next) => async (request, ctx) => {
    const response = await next(request, ctx);
    response.headers.append("x-seen", "1");
    return response;
  };
  for (const [name, make] of Object.entries(CONSTANTS)) {
    const SAME = make();
    const app = new Router().use(byHand, requestId(), setHeader("set-cookie", "a=1")).onError(() => SAME);
    app.get("/plain", () => SAME).get("/later", () => Promise.resolve(SAME));
    app.get("/error", () => new HttpError(429, "Wait", { headers: { "retry-after": "1" } }));
    app.get("/offer", (request) => negotiate(request, { "text/html": () => SAME }));
    app.with(() => () => SAME).get("/refused", () => text("never"));
    for (const path of ["/error", "/offer", "/plain", "/later", "/refused", "/offer", "/plain"]) {
      const { status, headers } = await call(app, path);
      assert.deepEqual(
        [status, headers.get("x-seen"), headers.getSetCookie(), headers.has("retry-after"), headers.has("vary")],
        [SAME.status, "1", ["a=1"], path === "/error", path === "/offer"],
        `${name} ${path}`,
      );
    }
  }
});

test("a constant may have a cookie of its own, and what an app gives may be added to", async () => {
  const LOGOUT = deleteCookie(redirect("/", 303), { name: "user" });
  let lazy;
  const inner = new Router().get("/early", () => LOGOUT)
    .get("/lazy", () => lazy ??= deleteCookie(redirect("/", 303), { name: "user" }));
  const outer = new Router().get("/*", async (request) => withHeaders(await inner.fetch(request), { "x-a": "1" }));
  for (const path of ["/early", "/early", "/lazy", "/lazy"]) {
    const { status, headers } = withHeaders(await call(outer, path), { "x-b": "1" });
    assert.deepEqual([status, headers.getSetCookie().length, headers.get("x-a")], [303, 1, "1"]);
  }
});

test("a status that has no body gets none from a helper", async () => {
  for (const status of [204, 205, 304]) {
    const app = new Router().get("/a", () => json(null, status)).get("/b", () => text("", { status }));
    for (const path of ["/a", "/b"]) {
      const response = await call(app, path);
      assert.deepEqual([response.status, await response.text()], [status, ""]);
    }
  }
});
