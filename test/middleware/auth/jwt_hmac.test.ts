import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { jwt, verifyJwt } from "@psijs/psi/jwt";
import { json } from "@psijs/psi/render";
import fc from "fast-check";
import { jwtVerify } from "jose";
import { call } from "../../support/http.ts";

const SECRET = "s".repeat(64);
const NOW = 1_700_000_000;

function sign(header, claims, bits = 256) {
  const signed = [header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${createHmac(`sha${bits}`, SECRET).update(signed).digest("base64url")}`;
}

test("a token with a secret is accepted exactly when jose accepts it", async () => {
  const mostly = (usual, ...others) =>
    fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, fc.constantFrom(undefined, ...others));
  const odd = [null, "1", [], {}, true];
  const near = [-6, -5, -4, 0, 4, 5, 5.5, 6].map((seconds) => NOW + seconds);
  const cases = fc.record({
    header: fc.record({
      alg: mostly("HS256", "HS384", "HS512", "none", "hs256", ["HS256"]),
      crit: mostly(undefined, ["b64"], ["x"]),
      b64: mostly(undefined, false, true),
    }),
    claims: fc.oneof({
      weight: 20,
      arbitrary: fc.record({
        sub: fc.constantFrom("ada", "Zoë", "\ud800", "日本"),
        iss: mostly("a", "b", "c", ["a"], ...odd),
        aud: mostly("x", "xy", ["y", "x"], ["y"], [["x"]], ...odd),
        exp: mostly(NOW + 60, ...near, ...odd),
        nbf: mostly(undefined, ...near, ...odd),
        iat: mostly(NOW, NOW + 60, ...odd),
      }),
    }, fc.constantFrom(...odd)),
    bits: mostly(256, 384, 512),
    damage: mostly(
      undefined,
      (text) => text.slice(0, -1),
      (text) => `${text}=`,
      (text) => `${text}.a`,
      (text) => text.replace(/.{5}$/, "AAAAA"),
    ),
    rules: fc.constantFrom({}, { issuer: ["a", "b"], audience: ["x"] }, { requiredClaims: [] }, {
      algorithms: ["HS384", "HS256"],
    }),
  });
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(cases, async ({ header, claims, bits, damage = String, rules }) => {
      const token = damage(sign(header, claims, bits));
      const options = { algorithms: ["HS256"], requiredClaims: ["exp"], ...rules };
      const clock = { currentDate: new Date(NOW * 1000 + 999), clockTolerance: 5 };
      const theirs = await jwtVerify(token, Buffer.from(SECRET), { ...options, ...clock })
        .then(({ payload }) => payload, () => 401);
      const ours = await verifyJwt(token, { ...options, secret: SECRET, now: () => NOW * 1000 + 999 })
        .catch(({ status }) => status);
      assert.deepEqual(ours, theirs);
      if (ours !== 401) accepted++;
    }),
    { seed: 22, numRuns: 2000 },
  );
  assert.ok(accepted > 300, `${accepted} were accepted`);
});

test("a token that comes again is answered at once, with claims of its own, until it expires", async () => {
  let time = NOW * 1000;
  const auth = jwt({ secret: SECRET, now: () => time, leeway: 0 });
  const app = new Router().use(auth).get("/", (_request, ctx) => json(ctx.get(auth.claims).roles.push("added")));
  const init = { headers: { authorization: `Bearer ${sign({ alg: "HS256" }, { exp: NOW + 1, roles: [] })}` } };
  assert.deepEqual([await call(app, "/", init).json(), await call(app, "/", init).json()], [1, 1]);
  time += 1000;
  assert.equal((await call(app, "/", init)).status, 401);
});
