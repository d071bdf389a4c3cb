import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { answer, call } from "../../support/http.ts";

const ok = () => new Response("ok");

function routerOf(...patterns) {
  const app = new Router();
  for (const pattern of patterns) app.get(pattern, (_request, ctx) => Response.json([ctx.pattern, ctx.params]));
  return app;
}

test("a literal matches only itself, and only under its own parent", async () => {
  // "Aa" and "BB" have one hash under the usual factor of 31, and so has "C#".
  const patterns = ["/Aa", "/BB", "/Aa/BB", "/BB/Aa", "/Aa/{k}/x", "/x/", "/x//"];
  const app = routerOf(...patterns);
  for (const pattern of patterns) {
    assert.equal((await (await call(app, pattern.replace("{k}", "1"))).json())[0], pattern);
  }
  for (const path of ["/C%23", "/Aa/Aa", "/BB/BB", "/BB/1/x", "/x", "/Aa%2FBB"]) {
    assert.equal((await call(app, path)).status, 404, path);
  }
});

test("routes with one param in one place keep their own regexes", async () => {
  const app = routerOf("/a/{k:[0-9]+}", "/b/{k:[a-z]+}", "/c/{k}");
  const paths = ["/a/1", "/a/x", "/b/1", "/b/x", "/c/1", "/c/x"];
  const statuses = await Promise.all(paths.map(async (path) => (await call(app, path)).status));
  assert.deepEqual(statuses, [200, 404, 404, 200, 200, 200]);
});

test("params take the shortest value that fits, decoded once", async () => {
  for (
    const [pattern, path, params] of [
      ["/{k}", "/a%20b", { k: "a b" }],
      ["/{k}", "/a%2Fb", { k: "a/b" }],
      ["/{k}", "/a%2520", { k: "a%20" }],
      ["/{k}", "/a%252F", { k: "a%2F" }],
      ["/{k}", "/a+b;c", { k: "a+b;c" }],
      ["/{k}", "/.hidden?x=/y#z", { k: ".hidden" }],
      ["/é", "/%C3%A9", {}],
      ["/100%", "/100%25", {}],
      ["/users", "/%75sers", {}],
      ["/v1/things:batch", "/v1/things:batch", {}],
      ["/:id/:sub", "/1/2", { id: "1", sub: "2" }],
      ["/{id:[0-9]{4}}", "/2026", { id: "2026" }],
      ["/{:\\d+}/{x}", "/12/a", { x: "a" }],
      ["/{x:[^/]+}/b", "/a/b", { x: "a" }],
      ["/{x:a/b}", "/a%2fb", { x: "a/b" }],
      ["/{x:[{}]+}", "/%7B%7D", { x: "{}" }],
      ["/{x:^a$}", "/a", { x: "a" }],
      ["/{x:[\\w-.]+}", "/a-b.c", { x: "a-b.c" }],
      ["/{x:\\p{L}+}", "/%E6%97%A5", { x: "日" }],
      ["/{month}-{day}-{year}", "/12-20-2026-x", { month: "12", day: "20", year: "2026-x" }],
      ["/{name}.json", "/v1.2.json", { name: "v1.2" }],
      ["/{slug:[a-z-]+}-{id:\\d+}", "/my-post-12", { slug: "my-post", id: "12" }],
      ["/{a:\\x41+}-{b:(?:x|yz){2}}", "/AA-xyz", { a: "AA", b: "xyz" }],
      ["/{a}-{b}", "/--x", { a: "-", b: "x" }],
      ["/{constructor}", "/x", { constructor: "x" }],
      ["/files/*", "/files/", { "*": "" }],
      ["/files/*", "/files/a%20b//c", { "*": "a b//c" }],
      ["/img*", "/img-1/a.png", { "*": "-1/a.png" }],
    ]
  ) {
    assert.deepEqual(await (await call(routerOf(pattern), path)).json(), [pattern, params], `${pattern} ${path}`);
  }
});

test("what does not fit is a 404", async () => {
  for (
    const [pattern, path] of [
      ["/a", "/a/"],
      ["/a/", "/a"],
      ["/a", "/A"],
      ["/a/b", "/a%2Fb"],
      ["/a/{x}", "/a/"],
      ["/a/{x}/b", "/a//b"],
      ["/{x}.json", "/.json"],
      ["/a{x}a", "/a"],
      ["/{a}-{b}", "/a-"],
      ["/{x:a|b}", "/ab"],
      ["/{x:.+}", "/a/b"],
      ["/{x:\\d*}/b", "//b"],
      ["/files/*", "/files"],
      ["/x", "/__proto__"],
    ]
  ) {
    assert.equal((await answer(routerOf(pattern), path))[0], 404, `${pattern} ${path}`);
  }
});

test("a malformed escape or a control character is a 400", async () => {
  for (const path of ["/a%", "/%zz", "/%C3", "/%ED%A0%80", "/%00", "/a%0Ab", "/%1b", "/%7F", "/no/such/%"]) {
    assert.equal((await answer(routerOf("/{k}"), path))[0], 400, path);
  }
});

test("precedence does not depend on the order of registration", () => {
  const best = ["/12.json", "/1{x}", "/{n:\\d+}.json", "/{n:[\\d.a-z]+}", "/{n}.json", "/{n}.{ext}", "/{n}", "/*"];
  for (let i = 0; i < best.length; i++) {
    for (const patterns of [best.slice(i), best.slice(i).reverse()]) {
      assert.equal(routerOf(...patterns).match("GET", "/12.json").pattern, best[i]);
    }
  }
  assert.equal(routerOf("/{a:\\d+}/{x}", "/{b:[0-9]+}/end").match("GET", "/1/end").pattern, "/{b:[0-9]+}/end");
});

test("true ties go by registration", () => {
  for (const patterns of [["/{a:\\d+}", "/{b:[0-9]+}"], ["/{a}-{b}", "/{a}.{b}"]]) {
    const path = patterns[0].includes("-{") ? "/1-2.3" : "/1";
    assert.equal(routerOf(...patterns).match("GET", path).pattern, patterns[0]);
    assert.equal(routerOf(...patterns.toReversed()).match("GET", path).pattern, patterns[1]);
  }
});

test("long segments with many ways to split are still answered rightly", () => {
  const dashes = "a-".repeat(8000);
  const app = routerOf(
    "/s/{slug:[a-z-]+}-{id:\\d+}",
    "/t/{a:[a-z-]+}-{b:[a-z-]+}-{c:[a-z-]+}",
    "/u/{a}-{b}-{c}-{d}x{e}",
  );
  assert.equal(app.match("GET", `/s/${dashes}12`).params.id, "12");
  assert.equal(app.match("GET", `/t/${dashes}z`).params.b, "a");
  for (const first of ["s", "t", "u"]) assert.equal(app.match("GET", `/${first}/${dashes}!`), undefined);
});

test("a malformed pattern throws, quoting it and pointing at the fault", () => {
  for (
    const [pattern, column] of [
      ["users", 0],
      ["", 0],
      ["/{id", 1],
      ["/a}", 2],
      ["/{}", 2],
      ["/{id:}", 5],
      ["/{id:(}", 5],
      ["/{id:a)|(b}", 5],
      ["/{a b}", 2],
      ["/{__proto__}", 2],
      ["/{a}/{a}", 6],
      ["/{a}{b}", 4],
      ["/*/a", 1],
      ["/{a}*", 4],
      ["/:id?", 2],
      ["/a?b=1", 2],
    ]
  ) {
    assert.throws(() => new Router().get(pattern, ok), ({ message }) => {
      assert.ok(message.includes(`"${pattern}"`), message);
      assert.equal(message.split("\n").at(-1), `  ${" ".repeat(column)}^`, message);
      return true;
    });
  }
});

test("a duplicate route, or a param repeated across levels, throws", () => {
  assert.throws(() => routerOf("/a/{x}", "/a/:y"), /"\/a\/:y".*duplicate.*"\/a\/\{x\}"/);
  assert.throws(() => routerOf("/{x:\\d}", "/{y:\\d}"), /duplicate/);
  assert.throws(() => new Router().route("/{id}", (r) => r.get("/{id}", ok)), /"id" is repeated/);
  assert.throws(() => new Router().mount("/a", routerOf("/{x}")).get("/a/{y}", ok), /duplicate of "\/a\/\{x\}"/);
  assert.throws(() => routerOf("/a/x").route("/a", (r) => r.get("/x", ok)), /duplicate/);
  assert.throws(() => new Router().mount("/{id}", routerOf("/{id}")), /"id" is repeated/);
});
