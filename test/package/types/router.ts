// Compiled, never run: each `@ts-expect-error` line must be an error, and nothing else may be.
import { contextKey, type Handler, type Middleware, Router, websocket } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import { RpcRouter } from "@psijs/psi/rpc";
import { z } from "zod";

const app = new Router();

app.get("/{a}/:b/{c:\\d{4}-\\p{L}{2}}/{:x}/{d}.json/*", (_request, { params }) => {
  const exact: Record<keyof typeof params, string> = { a: "", b: "", c: "", d: "", "*": "" };
  return text(exact.a);
});
// @ts-expect-error: misspelt
app.get("/{id}", (_request, ctx) => text(ctx.params.idd));
// @ts-expect-error: misspelt, with options
app.get("/{id}", { name: "a" }, (_request, ctx) => text(ctx.params.idd));
// @ts-expect-error: there are none
app.method("PURGE", "/", (_request, ctx) => text(ctx.params.id));
// @ts-expect-error: not a Response
app.get("/", () => "text");

app.when({ host: "{tenant}.example.com" }).route("/{org}", (r) => {
  r.with().group((g) => g.get("/{id}", (_request, { params }) => text(params.tenant + params.org + params.id)));
  r.controller("/{team}", { routes: (c) => c.get("/", (_request, { params }) => text(params.org + params.team)) });
  r.mount("/{bucket}", (_request, { params }) => text(params.org + params.bucket));
  // @ts-expect-error: misspelt
  r.get("/", (_request, ctx) => text(ctx.params.orgg));
});

const anywhere: Handler = (_request, ctx) => text(ctx.params.anything);
declare const computed: string;
app.get("/{id}", anywhere).get(computed, (_request, ctx) => text(ctx.params.anything));
app.mount("/{org}", new Router<{ org: string }>().get("/", (_request, ctx) => text(ctx.params.org)));
app.mount("/foreign", { fetch: (_request: Request, _env?: { database: string }) => text("") });

const count = contextKey<number>("count");
const counted: Middleware = (next) => (request, ctx) => {
  ctx.set(count, ctx.get(count).valueOf() + 1);
  // @ts-expect-error: the key holds numbers
  ctx.set(count, "1");
  return next(request, ctx);
};
app.use(counted);

app.get("/{room}", websocket({ open: (socket, ctx) => socket.send(ctx.params.room) }));
// @ts-expect-error: misspelt
app.get("/{room}", websocket({ open: (socket, ctx) => socket.send(ctx.params.rooom) }));
app.get(
  "/",
  { query: z.object({ n: z.number() }) },
  websocket({ open: (_socket, ctx) => ctx.input.query.n.toFixed() }),
);

new RpcRouter().route("users.{id}", (r) => {
  r.handle(
    "{verb}",
    { params: z.object({ n: z.number() }) },
    ({ n }, { params }) => params.id + params.verb + n.toFixed(),
  );
  // @ts-expect-error: misspelt
  r.handle("get", (_params, ctx) => ctx.params.idd);
});
