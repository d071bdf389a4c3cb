import assert from "node:assert/strict";
import { test } from "node:test";
import { memorySessions } from "@psijs/psi/session";
import { captureConsole } from "../../support/console.ts";
import { everything, NOBODY, SECRET, sessionApp } from "./app.ts";
import { FORMAT_1 } from "./stores.ts";

const KINDS = { cookie: () => ({ secrets: [SECRET] }), store: (now) => ({ store: memorySessions({ now }) }) };
const maxAgeOf = ({ line }) => /Max-Age=(\d+)/.exec(line)?.[1] ?? (line && "browser");
const userOf = (visit) => visit((s) => s.user);

function setUp(keeping, options) {
  const clock = { time: 0 };
  const now = () => clock.time;
  return { clock, ...sessionApp({ ...keeping(now), now, ...options }) };
}

for (const [kind, keeping] of Object.entries(KINDS)) {
  test(`${kind}: a login that is not remembered stays so through renewals, writes and a new id`, async () => {
    const { clock, visitor } = setUp(keeping, { idleFor: 10_000, maxAge: 10_000 });
    const visit = visitor();
    await visit((s) => s.flash("Log in first"));
    const seen = [];
    const steps = [
      (s) => s.login("ada", { remember: false }),
      (s) => s.user,
      (s) => s.set("a", 1),
      (s) => s.login("ada"),
    ];
    for (const step of steps) {
      clock.time += 2000;
      await visit(step);
      seen.push(maxAgeOf(visit));
    }
    assert.deepEqual(seen, kind === "cookie" ? Array(4).fill("browser") : ["browser", null, null, "browser"]);

    for (
      const [user, options, maxAge] of [["bob", undefined, "10"], ["bob", { remember: undefined }, "browser"], ["bob", {
        remember: true,
      }, "10"]]
    ) {
      await visit((s) => s.login(user, options));
      assert.equal(maxAgeOf(visit), maxAge);
    }
  });

  test(`${kind}: the server ends a login at its own maxAge, be that short or long`, async () => {
    const { clock, visitor } = setUp(keeping, { idleFor: 60_000, maxAge: 10_000 });
    const [long, short, usual] = [visitor(), visitor(), visitor()];
    await long((s) => s.login("ada", { maxAge: 30_000 }));
    await short((s) => s.login("ada", { maxAge: 3000, remember: false }));
    await usual((s) => s.login("ada"));
    assert.deepEqual([long, short, usual].map(maxAgeOf), ["30", "browser", "10"]);
    for (const [time, living] of [[2999, 3], [3000, 2], [10_000, 1], [29_999, 1], [30_000, 0]]) {
      clock.time = time;
      const users = await Promise.all(
        [long, usual, short].map((visit) => visit((s) => s.user && (s.set("a", 1), s.user))),
      );
      assert.deepEqual(users, [0, 1, 2].map((index) => index < living ? "ada" : null), `at ${time}`);
    }
  });

  test(`${kind}: wrong options of a login are named, and change nothing`, async () => {
    using errors = captureConsole("error");
    const visit = setUp(keeping).visitor();
    await visit((s) => s.login("ada"));
    for (const bad of [{ remember: "on" }, { maxAge: 0 }, { rememberMe: true }]) {
      assert.deepEqual([await visit((s) => s.login("bob", bad)), await userOf(visit)], [500, "ada"]);
      assert.match(errors.lines.pop(), new RegExp(`the login: .*${Object.keys(bad)[0]}`));
    }
  });
}

test("cookies and records of format 2 open, and keep to their terms", async () => {
  const cookie =
    "session=v2.eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIn0..eTLrCxOvbkEELPVy._M5GZ6LTx5ZmROH2xyybVxpXnFO9bUVAfFzhRAHMUtk5W0WTYyakA4WF931XO78IXjHxplQ1zBuBvEZNlPfTFqmgegQcUUIT1JLqdF5H0iec4_0M7fEmXyW-kbg112eSvr7sZ4TPMnMxeclOHv6QhjdceV6ZmJxu36Z8tLl7XZLKgPHvMN1LoPIa.hBL3G3bNfvqGHHjb9cEcHQ";
  const [[key, record], owner] = Object.entries(FORMAT_1.records);
  const store = memorySessions();
  store.create(key, { ...record, v: "2", terms: '{"remember":false,"maxAge":5000}' }, 60_000);
  store.create(owner[0], { ...owner[1], until: "1700000005000" }, 60_000);
  for (const [keeping, sent] of [[{ secrets: [SECRET] }, cookie], [{ store }, FORMAT_1.cookie]]) {
    const at = (elapsed) => sessionApp({ ...keeping, now: () => 1_700_000_000_000 + elapsed }).visitor(sent);
    assert.deepEqual(await at(5000)(everything), NOBODY);
    const visit = at(4999);
    assert.deepEqual((await visit((s) => (s.login(s.user), everything(s)))).slice(0, 2), ["ada", ["thé"]]);
    assert.equal(maxAgeOf(visit), "browser");
  }
});
