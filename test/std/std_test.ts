// Needs JSR, so it is not part of `npm test`: run it with `deno task test:std`.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { getCookies, setCookie } from "@std/http/cookie";
import { serveDir } from "@std/http/file-server";
import { Router, withHeaders } from "@psijs/psi";
import { text } from "@psijs/psi/render";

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
    const response = text(getCookies(request.headers).user ?? "");
    setCookie(response.headers, { name: "inner", value: "2" });
    return response;
  });
  const response = await app.fetch(new Request("http://localhost/", { headers: { cookie: "user=guest" } }));
  assertEquals([await response.text(), response.headers.getSetCookie()], ["guest", ["inner=2", "outer=1"]]);
});
