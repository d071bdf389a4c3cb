// Serves every endpoint behind every stack of the plan. An answer repeats whatever markers its request had.
import { once } from "node:events";
import { createServer } from "node:http";
import process from "node:process";
import { serveAsSetUp } from "../support/adapters.ts";
import { sleep } from "../support/wait.ts";
import { SECRET, STACKS } from "./isolation_plan.ts";

const upstream = createServer((request, response) => {
  request.resume().on("end", () => {
    response.writeHead(200, { "content-type": "text/plain", vary: "x-marker" }).end(request.headers["x-marker"]);
  });
}).listen(0, "127.0.0.1");
await once(upstream, "listening");
const target = `http://127.0.0.1:${upstream.address().port}`;

await serveAsSetUp(async () => {
  const { chain, HttpError, Router, withHeaders } = await import("@psijs/psi");
  const m = await import("@psijs/psi/middleware");
  const r = await import("@psijs/psi/render");
  const { jwt } = await import("@psijs/psi/jwt");
  const { memorySessions, sessions } = await import("@psijs/psi/session");
  const { tracing } = await import("@psijs/psi/tracing");
  const { z } = await import("zod");

  const markerOf = (request) => request.headers.get("x-marker");
  const after = (change) => (next) => async (request, ctx) => change(await next(request, ctx), request, ctx);
  function loggingIn(header, options) {
    const session = sessions({ ...options, cookie: { name: header } });
    return chain(
      session,
      after((response, request, ctx) => {
        if (!ctx.get(session).user) ctx.get(session).login(markerOf(request));
        return withHeaders(response, { [header]: ctx.get(session).user });
      }),
    );
  }
  const store = memorySessions();
  const layers = {
    basicAuth: () => m.basicAuth({ verify: (user, password) => Promise.resolve(user === password) }),
    bodyLimit: () => m.bodyLimit(1e6),
    coalesce: () => m.coalesce({ ttl: 60_000 }),
    cookieSessions: () => loggingIn("x-cookie-user", { secrets: [SECRET] }),
    cors: () => m.cors({ origin: (origin) => origin.endsWith(".example") }),
    ipFilter: () => m.ipFilter({ deny: ["198.51.100.0/24"] }),
    jwt: () => jwt({ secret: SECRET, algorithms: ["HS256"] }),
    language: () => m.language({ supported: ["en", "de"] }),
    logger: () => m.logger({ format: "json", write() {} }),
    ownCookie: () => after((response, request) => r.setCookie(response, { name: "own", value: markerOf(request) })),
    rateLimit: () => m.rateLimit({ limit: 1e6, window: 60_000 }),
    realIp: () => m.realIp({ trust: ["loopback"] }),
    setHeader: () => m.setHeader("x-fixed", "1"),
    shed: () => m.shed({ maxWait: 60_000 }),
    storeSessions: () => loggingIn("x-store-user", { store }),
    sunset: () => m.sunset({ at: new Date("2040-01-01") }),
    throttle: () => m.throttle({ limit: 4, backlog: 100 }),
    timeout: () => m.timeout(60_000),
    tracing,
    uploads: () => m.uploads({ dir: process.env.SPOOL }),
  };

  /** A wait of a few turns lets requests overtake each other. */
  const repeating = (answer) => async (request, ctx) => {
    const body = ctx.method === "POST" ? (await ctx.body.form()).get("marker") : "";
    await sleep(markerOf(request).at(-2) % 3);
    return answer(
      [markerOf(request), r.getCookie(request, "marker"), ctx.query.get("marker"), body].join(" "),
      request,
      ctx,
    );
  };
  const long = (text) => text.repeat(200);
  const [constant, constantError] = [
    r.text("the same for all"),
    new HttpError(410, "Gone", { headers: { "x-why": "age" } }),
  ];
  const endpoints = {
    json: repeating((seen) => r.json([long(seen)])),
    pureJson: repeating((seen) => r.pureJson([seen], { headers: { "x-seen": seen } })),
    text: (request) => r.text(markerOf(request)),
    bytes: repeating((seen) => r.bytes(new TextEncoder().encode(seen))),
    xml: repeating((seen) => r.xml({ seen })),
    csv: repeating((seen) => r.csv([[seen], [long(seen)]])),
    ndjson: repeating((seen) => r.ndjson([seen, seen])),
    sse: repeating((seen, _request, ctx) =>
      r.sse(ctx, async function* () {
        yield { data: seen };
      })
    ),
    page: repeating((seen) => r.page(r.html`<p title="${seen}">${long(seen)}</p>`)),
    view: repeating((seen, _request, ctx) => r.view(ctx, "page", { seen })),
    negotiate: repeating((seen, request) => r.negotiate(request, { "text/plain": () => r.text(seen) })),
    proxy: r.proxy({ target }),
    fetched: (request) => fetch(target, { headers: { "x-marker": markerOf(request) } }),
    native: repeating((seen) => new Response(seen)),
    redirect: repeating((seen) => r.redirect(`/${seen}`, 303)),
    nativeRedirect: (request) => Response.redirect(`https://shop.example/${markerOf(request)}`),
    noContent: () => r.noContent(),
    fixed: () => r.json({ same: true }),
    constant: () => constant.clone(),
    file: (request) => r.file(request, new URL("../../LICENSE", import.meta.url)),
    returned: repeating((seen) => new HttpError(409, seen, { headers: { "x-seen": seen } })),
    constantError: () => constantError,
    thrown: repeating((seen) => Promise.reject(new Error(seen))),
    unacceptable: (request) => r.negotiate(request, { "image/png": () => r.text("") }),
  };

  const files = {
    page: `<% layout("frame") %><a href="?<%= it.seen %>">`,
    frame: "<%~ it.body %><%= it.session?.user %>",
  };
  const app = new Router().use(r.templates({ files }));
  STACKS.forEach((names, index) => {
    const site = new Router();
    for (const name of names) site.use((layers[name] ?? m[name])());
    for (const [name, handler] of Object.entries(endpoints)) site.all(`/${name}`, handler);
    site.all("/reply", { responses: { 200: z.string() } }, repeating((seen, _request, ctx) => ctx.reply(200, seen)));
    site.all("/invalid", { query: z.object({ needed: z.string() }) }, () => r.noContent());
    site.put("/method", () => r.noContent());
    site.mount("/staticFiles", r.staticFiles({ files: { a: long("static") } }));
    app.mount(`/${index}`, site);
  });

  // Each page tells which call made it. Its short life mixes fresh, stale and shared work.
  let calls = 0;
  for (const [name, options] of Object.entries({ store: { store }, cookie: { secrets: [SECRET] } })) {
    const session = sessions(options);
    const front = new Router().use(session, m.coalesce({ anonymous: true, ttl: 5, staleFor: 5 }));
    front.get("/", async (request, ctx) => {
      const [call, visit] = [++calls, ctx.get(session)];
      await sleep(2);
      if (call % 7 === 0) visit.set("ticket", markerOf(request));
      return r.json({ call, own: visit.user ?? visit.get("ticket") ?? null });
    });
    front.post("/in", (request, ctx) => (ctx.get(session).login(markerOf(request)), r.noContent()));
    front.post("/out", (_request, ctx) => (ctx.get(session).logout(), r.noContent()));
    app.mount(`/front/${name}`, front);
  }
  return app;
});
