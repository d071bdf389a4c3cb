import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { proxy, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { call, rawRequest } from "../../support/http.ts";

test("the upstream sees a closing slash only if the client or the target has one", async () => {
  await using upstream = await testServer({ fetch: (request) => text(request.url.replace(/^.*?:\d+/, "")) });
  for (
    const [prefix, base, path, expected] of [
      ["/graphql", "/graphql", "/graphql", "/graphql"],
      ["/graphql", "/graphql", "/graphql?a=/", "/graphql?a=/"],
      ["/graphql", "/graphql", "/graphql/", "/graphql/"],
      ["/t/{id}", "/v1", "/t/7", "/v1"],
      ["/p", "/v1/", "/p", "/v1/"],
      ["/p", "/v1/", "/p/a/", "/v1/a/"],
      ["/p", "", "/p", "/"],
      ["/", "/v1", "/", "/v1/"],
    ]
  ) {
    const app = new Router().mount(prefix, proxy({ target: upstream.url + base }));
    assert.equal(await (await call(app, path)).text(), expected);
  }
});

test("rewriteRedirects maps what points into the target, and leaves the rest", async () => {
  let headers;
  await using upstream = await testServer({ fetch: () => new Response(null, { status: 302, headers }) });
  const own = upstream.url, host = own.slice("http://".length);
  const through = async (prefix, base, path, rewriteRedirects = true) =>
    (await call(new Router().mount(prefix, proxy({ target: own + base, rewriteRedirects })), path)).headers;
  for (
    const [prefix, base, path, location, expected = location] of [
      ["/", "", "/a", `${own}/login?next=%2Fa#top`, "/login?next=%2Fa#top"],
      ["/", "", "/", own, "/"],
      ["/p", "/v1", "/p/a/b", `${own}/v1/login`, "/p/login"],
      ["/p", "/v1/", "/p/a/", `//${host}/v1/`, "/p/"],
      ["/p", "/v1", "/p/", `https://${host}/v1`, "/p"],
      ["/p", "/v1", "/p", "/v1/login", "/p/login"],
      ["/p", "/v1", "/p", "v1/login", "/p/login"],
      ["/t/{id}", "", "/t/a%20b/x", "/login", "/t/a%20b/login"],
      ["/", "/v1", "/a", `${own}/v1//other.test/`, "http://localhost//other.test/"],
      ["/p", "/v1", "/p/a", `${own}/v10`],
      ["/p", "/v1", "/p/a", "/elsewhere"],
      ["/p", "", "/p/a", `https://other.test/?back=${own}/a`],
      ["/p", "", "/p/a", `${own}@other.test/`],
      ["/p", "", "/p/a", "http://["],
    ]
  ) {
    headers = { location, "content-location": location, refresh: `0; url=${location}` };
    const got = await through(prefix, base, path);
    assert.deepEqual(Object.keys(headers).map((name) => got.get(name)), [expected, expected, `0; url=${expected}`]);
  }
  headers = { location: `${own}/login` };
  assert.equal((await through("/", "", "/", false)).get("location"), `${own}/login`);
});

test("the gateway's clients can follow its upstream's redirects", async () => {
  const { createGateway } = await import("../../../examples/gateway/app.ts");
  const { readConfig } = await import("../../../examples/gateway/config.ts");
  await using upstream = await testServer({
    fetch: (request) => Response.redirect(new URL("/login", request.url).href),
  });
  await using gateway = await testServer(createGateway(readConfig({ UPSTREAM: upstream.url })));
  assert.equal((await rawRequest(gateway, "GET / HTTP/1.1", "Host: h")).headers.get("location"), "/login");
});

test("bad options throw", () => {
  for (
    const options of [
      { rewriteRedirects: "false" },
      { idleTimeout: 0 },
      { websocket: true },
      { websocket: { protocols: [] } },
      { websocket: { maxMessageBytes: 0 } },
    ]
  ) assert.throws(() => proxy({ target: "http://127.0.0.1", ...options }), /Cannot set up proxy/);
});

test("rewriteCookies fits a cookie's Domain and Path to the public host and the mount", async () => {
  let line;
  const headers = () => [["set-cookie", line], ["set-cookie", "b=2"]];
  await using upstream = await testServer({ fetch: () => new Response(null, { headers: headers() }) });
  const through = async (prefix, base, rewriteCookies) => {
    const app = new Router().mount(prefix, proxy({ target: upstream.url + base, rewriteCookies }));
    return (await app.fetch(new Request("https://www.shop.example/p/a"))).headers.getSetCookie();
  };
  for (
    const [prefix, base, sent, expected = sent] of [
      ["/p", "/v1", "a=1; Domain=backend.internal; Path=/v1/cart; HttpOnly", "a=1; Path=/p/cart; HttpOnly"],
      ["/p", "/v1", "a=path=/v1; path=/v1/; domain=.Shop.example", "a=path=/v1; path=/p; domain=.Shop.example"],
      ["/p", "/v1", "a=1; Path=/; Domain=p.example", "a=1; Path=/p"],
      ["/p", "", "a=1; Path=/cart", "a=1; Path=/p/cart"],
      ["/", "/v1", "a=1; Path=/v1", "a=1; Path=/"],
      ["/p", "/v1", "a=1; Path=/v10"],
      ["/p", "/v1", "__Host-a=1; Path=/; Secure"],
    ]
  ) {
    line = sent;
    assert.deepEqual(await through(prefix, base, true), [expected, "b=2"]);
    assert.deepEqual(await through(prefix, base, undefined), [sent, "b=2"]);
  }
});
