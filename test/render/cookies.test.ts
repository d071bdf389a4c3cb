import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { deleteCookie, getCookie, noContent, setCookie } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import fc from "fast-check";

const line = (cookie) => setCookie(noContent(), cookie).headers.get("set-cookie");
const sending = (cookie) => new Request("http://localhost", { headers: { cookie } });

test("a cookie is safe by default, and each default can be changed", () => {
  assert.equal(line({ name: "a", value: "1" }), "a=1; Path=/; HttpOnly; Secure; SameSite=Lax");
  assert.equal(
    line({
      name: "a",
      value: "",
      maxAge: 1500,
      path: "/x",
      domain: "a.test",
      httpOnly: false,
      secure: false,
      sameSite: "strict",
    }),
    "a=; Max-Age=2; Domain=a.test; Path=/x; SameSite=Strict",
  );
  assert.equal(
    deleteCookie(noContent(), { name: "__Host-a" }).headers.get("set-cookie"),
    "__Host-a=; Max-Age=0; Path=/; HttpOnly; Secure; SameSite=Lax",
  );
});

test("a cookie that browsers would drop or misread throws", () => {
  for (
    const [change, message] of [
      [{ name: "a;b" }, /must be a token/],
      [{ value: 5 }, /must be a string/],
      [{ value: "é".repeat(700) }, /takes 4201 bytes/],
      [{ path: "/a;Domain=x" }, /path is invalid/],
      [{ path: "a" }, /start with a slash/],
      [{ maxAge: NaN }, /maxAge/],
      [{ sameSite: "none", secure: false }, /Secure/],
      [{ name: "__Host-a", domain: "a.test" }, /Domain/],
      [{ httponly: false }, /no option "httponly"/],
    ]
  ) assert.throws(() => line({ name: "a", value: "1", ...change }), message);
});

test("getCookie takes the first of a name, and copes with malformed headers", () => {
  const request = sending("junk; a=1; a=2; bad=%zz; __proto__=p; spaced = x ");
  const values = ["a", "bad", "__proto__", "spaced", "constructor", "none"].map((name) => getCookie(request, name));
  assert.deepEqual(values, ["1", "%zz", "p", "x", undefined, undefined]);
  assert.equal(getCookie(new Request("http://localhost"), "a"), undefined);
});

test("any text comes back as it was set", () => {
  const property = fc.property(fc.string({ unit: "binary" }), (value) => {
    assert.equal(getCookie(sending(line({ name: "a", value }).split(";")[0]), "a"), value);
  });
  fc.assert(property, { seed: 1 });
});

test("middleware and handler each set a cookie, also on an immutable response", async () => {
  const app = new Router();
  app.use((next) => async (request, ctx) => setCookie(await next(request, ctx), { name: "outer", value: "1" }));
  app.get("/", () => setCookie(Response.redirect("http://localhost/"), { name: "inner", value: "2" }));
  await using server = await testServer(app);
  const response = await fetch(server.url, { redirect: "manual" });
  assert.deepEqual(response.headers.getSetCookie().map((cookie) => cookie.split(";")[0]), ["inner=2", "outer=1"]);
});
