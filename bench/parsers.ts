/** Hostile input at two sizes, through the public entries: `npm run bench -- parsers`. Linear work takes about 10x. */
import process from "node:process";
import { Router } from "../dist/mod.js";
import { language, realIp } from "../dist/middleware/mod.js";
import { html, negotiate, staticFiles, text } from "../dist/render/mod.js";
import { RpcRouter } from "../dist/router/rpc/mod.js";
import { interleave, runtime } from "./measure.ts";

const USUAL = 1500;
/** Quadratic work takes 100x. Linear work can take 30x once its objects start to survive garbage collections. */
const MAX_GROWTH = 40;

const ok = () => text("");
const app = new Router()
  .get("/slug/{slug:[a-z-]+}-{id:\\d+}", ok)
  .get("/three/{a:[a-z-]+}-{b:[a-z-]+}-{c:[a-z-]+}", ok)
  .get("/many/{a}-{b}-{c}-{d}x{e}", ok)
  .get("/rest/*", (_request, ctx) => text(ctx.params["*"]))
  .get("/accept", (request) => negotiate(request, { "text/html": ok, "application/json": ok }))
  .mount("/files", staticFiles({ files: { a: "text" } }))
  .post("/rpc", new RpcRouter().handle("{a}-{b}.x", () => 1).http())
  .post("/form", async (_request, ctx) => text(String([...await ctx.body.form()].length)));
app.with(realIp({ hops: 10_000, header: ["forwarded", "x-forwarded-for"] })).get("/ip", ok);
app.with(language({ supported: ["en", "fr"] })).get("/language", ok);

const fill = (unit: string, size: number) => unit.repeat(size / unit.length);
const get = (path: string, headers = {}) => app.fetch(new Request(`http://localhost${path}`, { headers }));
const post = (path: string, type: string, body: string) =>
  app.fetch(new Request(`http://localhost${path}`, { method: "POST", headers: { "content-type": type }, body }));
const call = (method: string, id = "1") => `{"jsonrpc":"2.0","method":"${method}","id":${id}}`;
/** A new array is a new call site, so it is analysed afresh. */
const markup = (before: string, after: string) => html(Object.assign([before, after], { raw: [before, after] }), "a");

const CASES: Record<string, (size: number) => unknown> = {
  "pattern": (n) => new Router().get(`${fill("/{:a}-b", n)}/{x}`, ok),
  "path: segments": (n) => get(`/rest${fill("/a", n)}`),
  "path: escapes": (n) => get(`/rest/${fill("%2F%C3%A9/.", n)}`),
  "path: two regexes": (n) => get(`/slug/${fill("a-", n)}1`),
  "path: three regexes": (n) => get(`/three/${fill("a-", n)}!`),
  "path: five params": (n) => get(`/many/${fill("a-", n)}`),
  "Forwarded: quotes": (n) => get("/ip", { forwarded: `for="${fill('\\"', n)}` }),
  "Forwarded: hops": (n) => get("/ip", { forwarded: `${fill("for=192.0.2.1,", n)}for=192.0.2.1` }),
  "X-Forwarded-For": (n) => get("/ip", { "x-forwarded-for": `${fill("::1,", n)}::1` }),
  "Range": (n) => get("/files/a", { range: `bytes=${fill("9", n)}x` }),
  "If-None-Match": (n) => get("/files/a", { "if-none-match": fill('W/"a ', n) }),
  "Accept": (n) => get("/accept", { accept: fill('a/b;q="\\', n) }),
  "Accept-Language": (n) => get("/language", { "accept-language": fill("a-", n) }),
  "html: attributes": (n) => markup(`<a ${fill("b ", n)}>`, "</a>"),
  "html: script": (n) => markup(`<script>${fill("`${1}`;/a/;", n)}x = `, "</script>"),
  "JSON-RPC: name": (n) => post("/rpc", "application/json", call(`${fill("a-", n)}.x`)),
  "JSON-RPC: batch": (n) => post("/rpc", "application/json", `[${fill(`${call("a", "9".repeat(19))},`, n)}1]`),
  "form": (n) => post("/form", "application/x-www-form-urlencoded", fill("%%&a=", n)),
  "multipart": (n) => post("/form", "multipart/form-data; boundary=B", fill("\n--Bx", n)),
};

async function time(run: (size: number) => unknown, size: number): Promise<number> {
  const start = performance.now();
  for (let i = 0; i < 10; i++) {
    const result = await run(size);
    if (result instanceof Response && result.status >= 500) throw new Error(`${run} gave ${result.status}`);
  }
  return (performance.now() - start) / 10;
}

for (const [name, run] of Object.entries(CASES)) {
  const { usual, large } = await interleave({ usual: () => time(run, USUAL), large: () => time(run, 10 * USUAL) });
  console.log(
    `${runtime} | ${name} | ${large.toFixed(2)} ms at 15 kB | ${(large / usual).toFixed(1)}x the time for 10x`,
  );
  if (large / usual > MAX_GROWTH) process.exitCode = 1;
}
