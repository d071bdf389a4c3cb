// Needs JSR, so it is not part of `npm test`: run it with `deno task test:std`.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { getCookies, getSetCookies, setCookie } from "@std/http/cookie";
import { ifMatch, ifNoneMatch } from "@std/http/etag";
import { serveDir } from "@std/http/file-server";
import { accepts, acceptsEncodings, acceptsLanguages } from "@std/http/negotiation";
import { Router, withHeaders } from "@psijs/psi";
import { etag, language, languageKey } from "@psijs/psi/middleware";
import * as render from "@psijs/psi/render";

const requestWith = (headers, method = "GET") => new Request("http://localhost/", { method, headers });

Deno.test("serveDir can be mounted", async () => {
  const files = { fetch: (request: Request) => serveDir(request, { fsRoot: import.meta.dirname, quiet: true }) };
  const app = new Router().mount("/files", files);
  const response = await app.fetch(new Request("http://localhost/files/std_test.ts"));
  assertEquals(response.status, 200);
  assertStringIncludes(await response.text(), "serveDir can be mounted");
});

Deno.test("the cookie helpers work beside withHeaders", async () => {
  const app = new Router().use((next) => async (request, ctx) => {
    const headers = new Headers();
    setCookie(headers, { name: "outer", value: "1" });
    return withHeaders(await next(request, ctx), headers);
  });
  app.get("/", (request) => {
    const response = render.text(getCookies(request.headers).user ?? "");
    setCookie(response.headers, { name: "inner", value: "2" });
    return response;
  });
  const response = await app.fetch(new Request("http://localhost/", { headers: { cookie: "user=guest" } }));
  assertEquals([await response.text(), response.headers.getSetCookie()], ["guest", ["inner=2", "outer=1"]]);
});

// Psi also unquotes and percent-decodes a value, and takes the first of two cookies with one name.
Deno.test("getCookie reads plain cookies as getCookies does", () => {
  for (const cookie of ["a=1", "a=1; b=2", "a=1;b=2", "token=YWJj==; empty=", "__Host-id=x.y-z_0; a=b=c"]) {
    const request = requestWith({ cookie });
    const expected = Object.entries(getCookies(request.headers));
    assert(expected.length > 0);
    for (const [name, value] of expected) assertEquals(render.getCookie(request, name), value, cookie);
  }
});

Deno.test("setCookie and deleteCookie write the attributes that std's setCookie does", () => {
  const defaults = { name: "id", value: "abc", path: "/", httpOnly: true, secure: true, sameSite: "Lax" };
  const [response, id] = [() => render.text(""), { name: "id", value: "abc" }];
  const scoped = { path: "/admin", domain: "example.com" };
  const pairs = [
    [render.setCookie(response(), id), {}],
    [render.setCookie(response(), { ...id, maxAge: 60_000, sameSite: "strict" }), { maxAge: 60, sameSite: "Strict" }],
    [render.setCookie(response(), { ...id, ...scoped }), scoped],
    [render.setCookie(response(), { ...id, httpOnly: false, secure: false }), { httpOnly: false, secure: false }],
    [render.setCookie(response(), { ...id, name: "__Host-id" }), { name: "__Host-id" }],
    [render.deleteCookie(response(), { name: "id" }), { value: "", maxAge: 0 }],
  ];
  for (const [ours, changes] of pairs) {
    const theirs = new Headers();
    setCookie(theirs, { ...defaults, ...changes });
    assertEquals(getSetCookies(ours.headers).length, 1);
    assertEquals(getSetCookies(ours.headers), getSetCookies(theirs));
  }
});

Deno.test("checkPreconditions compares tags as ifMatch and ifNoneMatch do", () => {
  for (const etag of ['"a"', 'W/"a"']) {
    for (const list of ['"a"', 'W/"a"', '"b"', '"b", "a"', '"b",W/"a"', '"A"', "*"]) {
      const statusOf = (header, method) =>
        render.checkPreconditions(requestWith({ [header]: list }, method), { etag })?.status;
      assertEquals(statusOf("if-none-match", "GET"), ifNoneMatch(list, etag) ? undefined : 304, `${list} ${etag}`);
      // By RFC 9110, section 13.1.1, `*` matches any resource that exists. std refuses it for a weak tag.
      const matches = list === "*" || ifMatch(list, etag);
      assertEquals(statusOf("if-match", "PUT"), matches ? undefined : 412, `${list} ${etag}`);
    }
  }
});

Deno.test("std takes the tags of the etag middleware as strong or weak", async () => {
  for (const weak of [false, true]) {
    const app = new Router().use(etag({ weak })).get("/", () => render.text("tea"));
    const tag = (await app.fetch(requestWith({}))).headers.get("etag");
    assertEquals([ifMatch(tag, tag), ifNoneMatch(tag, tag)], [!weak, false]);
  }
});

// No header below has a tie. At equal weights Psi takes the server's first offer, and std the client's.
Deno.test("bestOffer picks the type and the coding that std does", () => {
  const types = ["application/json", "text/html", "text/plain"];
  for (
    const accept of [
      "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
      "application/json;q=0.5, text/plain",
      "text/*;q=0.9, text/html;q=0.1, application/json;q=0.5",
      "*/*",
      "application/json;q=0",
      "image/png",
    ]
  ) assertEquals(render.bestOffer(accept, types), accepts(requestWith({ accept }), ...types), accept);

  const codings = ["br", "gzip"];
  for (const header of ["gzip", "gzip;q=0.5, br", "br;q=0.1, gzip;q=0.9", "br;q=0, *;q=0.5", "deflate"]) {
    const expected = acceptsEncodings(requestWith({ "accept-encoding": header }), ...codings);
    assertEquals(render.bestOffer(header, codings), expected, header);
  }
});

Deno.test("language picks what acceptsLanguages does", async () => {
  const supported = ["en", "de", "fr"];
  const app = new Router().use(language({ supported })).get("/", (_request, ctx) => render.text(ctx.get(languageKey)));
  for (const header of ["de", "fr-CH, fr;q=0.9, en;q=0.8", "de;q=0.2, fr;q=0.7", "ja, de;q=0.5", "en;q=0, fr;q=0.1"]) {
    const request = requestWith({ "accept-language": header });
    assertEquals(await (await app.fetch(request)).text(), acceptsLanguages(request, ...supported), header);
  }
});
