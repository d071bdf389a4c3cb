import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router } from "@psijs/psi";
import { templates, text, view } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { testClient } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { SECRET, sessionApp } from "./app.ts";
import { FORMAT_1, stalled } from "./stores.ts";

const KINDS = { cookie: () => ({ secrets: [SECRET] }), store: () => ({ store: memorySessions() }) };

for (const [kept, options] of Object.entries(KINDS)) {
  test(`${kept}: a flash keeps its kind through other requests and a login`, async () => {
    using _errors = captureConsole("error");
    const visit = sessionApp(options()).visitor();
    await visit((s) => (s.flash("No.", "error"), s.flash("Yes."), s.flash("Careful.", "warning")));
    await visit((s) => (s.login("ada"), s.flash("Never.", "error"), s.flash("Also.", "notice")));
    assert.deepEqual(await visit((s) => s.takeFlashes("error")), ["No.", "Never."]);
    assert.deepEqual(await visit((s) => [s.takeFlashes("error"), s.takeFlashes("notice")]), [[], ["Yes.", "Also."]]);
    assert.deepEqual(await visit((s) => s.takeFlashes()), ["Careful."]);
    for (const kind of ["", "two words", 1]) assert.equal(await visit((s) => s.flash("No.", kind)), 500);
  });

  test(`${kept}: the cookie goes once a visitor's session is empty`, async () => {
    const visit = sessionApp(options()).visitor();
    await visit((s) => (s.flash("Bye."), s.flash("No.", "error")));
    await visit((s) => s.takeFlashes("error"));
    assert.notEqual(visit.cookie, "session=");
    assert.deepEqual(await visit((s) => s.takeFlashes()), ["Bye."]);
    assert.match(visit.line, /^session=; Max-Age=0/);

    await visit((s) => s.set("cart", 1));
    await visit((s) => s.delete("cart"));
    await visit((s) => s.user);
    assert.equal(visit.cookie, "session=");
  });
}

test("showing the last flash loses neither a parallel write nor a parallel login", async () => {
  const { visitor } = sessionApp({ store: memorySessions() });
  const steps = [(s) => s.set("cart", 1), (s) => s.login("ada"), (s) => s.takeFlashes()];
  for (const [slow, quick, left] of [[0, 2, 1], [2, 0, 1], [1, 2, "ada"], [2, 1, "ada"]]) {
    const visit = visitor();
    await visit((s) => s.flash("Hello."));
    const resume = await stalled(visit, steps[slow]);
    await visit(steps[quick]);
    await resume();
    assert.equal(await visit((s) => s.user ?? s.get("cart")), left);
  }
});

test("a template takes flashes by kind, and an early error's page gets none", async () => {
  const session = sessions({ secrets: [SECRET] });
  const page = `<%= it.session.takeFlashes("error") %>|<%= it.session.flashes %>`;
  const refuse = (next) => (request, ctx) => ctx.path === "/early" ? new HttpError(403) : next(request, ctx);
  const app = new Router().use(templates({ files: { page } }), refuse, session);
  app.onError((error, _request, ctx) => view(ctx, "page", {}, error.status));
  app.post("/", (_request, ctx) => (ctx.get(session).flash("Yes."), ctx.get(session).flash("No.", "error"), text("")));
  app.get("/", (_request, ctx) => view(ctx, "page"));
  const client = testClient(app);
  await client.post("/");
  const pages = [];
  for (const path of ["/early", "/", "/"]) pages.push(await (await client.get(path)).text());
  assert.deepEqual(pages, ["|", "No.|Yes.", "|"]);
});

test("the stored forms of a flash's kind open", async () => {
  const { cookie, now, records } = FORMAT_1;
  const store = memorySessions({ now });
  for (const [key, record] of Object.entries(records)) {
    await store.create(
      key,
      key.startsWith("user") ? record : { ...record, "flash:11-01234567:error": '"No."' },
      60_000,
    );
  }
  const sealed =
    "session=v1.eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIn0..3IxslgIvebgRMjQh.mKYQoyzmOUn23T8y7xSnQn62UQnnx-18PHP7H-GlmDR56QjdxYAZ6b0noOMSnQDSjAZDN7d6LfchiARdzFRT5OQrJW18QIfNHMzl2GtmwELv2nAr4BuUGZySS1Ugyv5wQssU3YLmBY8AMQImcQDWfnMmXtLCnkSzvL9mcCfG_g.5WCVIUrkhoP2p0dfsViLpg";
  for (
    const visit of [sessionApp({ store, now }).visitor(cookie), sessionApp({ secrets: [SECRET], now }).visitor(sealed)]
  ) {
    assert.deepEqual(await visit((s) => [s.takeFlashes("error"), s.takeFlashes("notice")]), [["No."], [
      "first",
      "second",
    ]]);
  }
});
