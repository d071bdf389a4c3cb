import assert from "node:assert/strict";
import { test } from "node:test";
import { noContent, signedCookie } from "@psijs/psi/render";
import fc from "fast-check";

const OLD = "0123456789abcdef0123456789abcdef";
const NEW = "fedcba9876543210fedcba9876543210";
const now = () => 1_800_000_000_000;

// Made with Python's hmac from the documented format. Browsers hold cookies like these: never change them.
const FORMAT_1 = "v1.Wm_Dqzsg5pel5pys.1800000060.xD2aNhZO7LzH93TJBTZXHcYiZ16fO44e4lFUygvWtyU";
const FORMAT_1_WITHOUT_EXPIRY = "v1.Wm_Dqzsg5pel5pys..vkX_YSVhczEzXQWPA_XkRSb4HoKyg-as_yNboLhoxz4";

const sending = (value, name = "user") => new Request("http://localhost", { headers: { cookie: `${name}=${value}` } });
const issue = async (cookie, value) =>
  /=([^;]*)/.exec((await cookie.set(noContent(), value)).headers.get("set-cookie"))[1];
const user = (options = {}) => signedCookie({ name: "user", secrets: [OLD], now, ...options });

test("format 1 is read and written exactly", async () => {
  assert.equal(await user().get(sending(FORMAT_1)), "Zoë; 日本");
  assert.equal(await user().get(sending(FORMAT_1_WITHOUT_EXPIRY)), "Zoë; 日本");
  assert.equal(await issue(user(), "Zoë; 日本"), FORMAT_1_WITHOUT_EXPIRY);
  const response = await user({ maxAge: 60_000 }).set(noContent(), "Zoë; 日本");
  assert.equal(
    response.headers.get("set-cookie"),
    `user=${FORMAT_1}; Max-Age=60; Path=/; HttpOnly; Secure; SameSite=Lax`,
  );
});

test("an old secret verifies while it is listed, and the first one signs", async () => {
  const rotating = user({ secrets: [NEW, OLD] });
  const rotated = user({ secrets: [NEW] });
  assert.equal(await rotating.get(sending(FORMAT_1)), "Zoë; 日本");
  assert.equal(await rotated.get(sending(FORMAT_1)), undefined);
  assert.equal(await rotated.get(sending(await issue(rotating, "x"))), "x");
});

test("a value cannot be changed, moved to another name or kept past its age", async () => {
  for (let at = 0; at < FORMAT_1.length; at++) {
    const next = String.fromCharCode(FORMAT_1.charCodeAt(at) + 1);
    assert.equal(await user().get(sending(FORMAT_1.slice(0, at) + next + FORMAT_1.slice(at + 1))), undefined);
  }
  assert.equal(await user({ name: "admin" }).get(sending(FORMAT_1, "admin")), undefined);
  assert.equal(await user({ now: () => now() + 59_999 }).get(sending(FORMAT_1)), "Zoë; 日本");
  assert.equal(await user({ now: () => now() + 60_000 }).get(sending(FORMAT_1)), undefined);
  assert.equal(await user().get(new Request("http://localhost")), undefined);
});

test("any text comes back, and no made-up cookie is believed", async () => {
  const cookie = user();
  const property = fc.asyncProperty(fc.string({ unit: "binary" }), fc.string(), async (value, junk) => {
    assert.equal(await cookie.get(sending(await issue(cookie, `\ufeff${value}`))), `\ufeff${value}`);
    assert.equal(await cookie.get(sending(`v1.${junk}..${"A".repeat(43)}`)), undefined);
  });
  await fc.assert(property, { seed: 1 });
});

test("delete repeats the cookie's attributes", () => {
  assert.match(
    user({ path: "/a", maxAge: 5 }).delete(noContent()).headers.get("set-cookie"),
    /^user=; Max-Age=0; Path=\/a;/,
  );
});

test("weak secrets and bad attributes throw at start-up", () => {
  for (const secrets of [[], ["short"], [undefined], OLD]) assert.throws(() => user({ secrets }), /at least 32/);
  assert.throws(() => user({ name: "a b" }), /must be a token/);
});
