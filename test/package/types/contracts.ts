// Compiled, never run. The compiler's message for each mistake must hold the text after the colon.
import { type Context, type Contract, type Handlers, HttpError, type Params, provide, Router } from "@psijs/psi";
import { rateLimit } from "@psijs/psi/middleware";
import { z } from "zod";

const Note = z.object({ text: z.string(), tags: z.array(z.string()).default([]) });
const user = provide("user", () => "ann");
const ok = () => new Response();
const app = new Router();

const responses = { 200: Note, "201": { body: z.int() }, 204: "Done", 404: "None", "5XX": z.boolean() };
app.get("/", { responses }, (_request, ctx) => {
  ctx.reply(200, { text: "" }, { headers: { etag: "a" } });
  ctx.reply(201, 1);
  ctx.reply(Math.random() ? 204 : 404);
  ctx.reply(503, true);
  // @ts-expect-error: Argument of type '202' is not assignable
  ctx.reply(202, { text: "" });
  // @ts-expect-error: Type 'number' is not assignable to type 'string'
  ctx.reply(200, { text: 1 });
  // @ts-expect-error: 'hash' does not exist
  ctx.reply(200, { text: "", hash: "" });
  // @ts-expect-error: this status has no schema, so it takes no value
  ctx.reply(404, { code: "gone" });
  // @ts-expect-error: Expected 2-3 arguments
  ctx.reply(200);
  // @ts-expect-error: not assignable
  ctx.reply(Math.random() ? 200 : 201, 1);
  // @ts-expect-error: this status has no schema, so it takes no value
  return ctx.reply(204, "text");
});
app.method("PURGE", "/", { responses: { 200: { type: "text/csv" } } }, (_request, ctx) => ctx.reply(200, "a,b"));
// @ts-expect-error: Argument of type '200' is not assignable
app.get("/", { name: "a" }, (_request, ctx) => ctx.reply(200, 1));

const api = {
  "GET /notes/{id:[0-9]+}": { params: z.object({ id: z.int() }), responses: { 200: Note, 404: "No such note" } },
  "POST /notes": { body: Note, tags: ["Notes"], responses: { 201: Note } },
} satisfies Contract;

const apart: Handlers<typeof api, typeof user> = {
  "GET /notes/{id:[0-9]+}": (_request, ctx) =>
    ctx.input.params.id > ctx.params.id.length ? ctx.reply(404) : new HttpError(403),
  "POST /notes": (_request, ctx) => ctx.reply(201, { text: ctx.get(user), tags: ctx.input.body.tags }),
};
app.with(user).implement(api, apart).implement({ "GET /": {} }, { "GET /": ok });
app.implement(api, {
  // @ts-expect-error: Argument of type '201' is not assignable
  "GET /notes/{id:[0-9]+}": (_request, ctx) => ctx.reply(201, { text: "" }),
  // @ts-expect-error: needs the provider 'user' in front
  "POST /notes": (_request, ctx) => ctx.reply(201, { text: ctx.get(user) }),
});
// @ts-expect-error: Provider<"user"
app.implement(api, apart);
// @ts-expect-error: Property '"POST /notes"' is missing
app.implement(api, { "GET /notes/{id:[0-9]+}": ok });
// @ts-expect-error: '"PUT /notes"' does not exist
app.implement(api, { "GET /notes/{id:[0-9]+}": ok, "POST /notes": ok, "PUT /notes": ok });

const ofOrg = { "GET /{id}": { params: z.object({ id: z.int(), org: z.string() }) } };
app.route("/{org}", (r) => r.implement(ofOrg, { "GET /{id}": (_request, ctx) => new Response(ctx.params.org) }));
// @ts-expect-error: GET /{id} has no param 'org'
app.implement(ofOrg, { "GET /{id}": ok });
const misspelt = { "GET /": { name: "a", qurey: Note } };
// @ts-expect-error: GET / has no option 'qurey'
app.implement(misspelt, { "GET /": ok });
// @ts-expect-error: '/notes' is not a method and a pattern
app.implement({ "/notes": {} }, { "/notes": ok });
// @ts-expect-error: GET / has an option of the wrong type: 'body'
app.implement({ "GET /": { body: { text: z.string() } } }, { "GET /": ok });
// @ts-expect-error: GET / has no option 'role'
app.implement({ "GET /": { role: "admin" } }, { "GET /": ok });

const admin = provide("admin", (_request, ctx: Context<Params, unknown, typeof user>) => ctx.get(user).length);
const limit = rateLimit({ limit: 1, window: 1 });
app.with(user).implement(api, {
  // @ts-expect-error: needs the provider 'admin' in front
  "GET /notes/{id:[0-9]+}": (_request, ctx) => ctx.reply(200, { text: `${ctx.get(admin)}` }),
  "POST /notes": {
    use: [admin, rateLimit({ limit: (_request, ctx) => ctx.get(admin.unchecked), window: 1 })],
    handler: (_request, ctx) =>
      ctx.reply(201, { text: ctx.get(user) + ctx.get(admin).toFixed() + ctx.input.body.text }),
  },
});
app.implement(api, {
  "GET /notes/{id:[0-9]+}": {
    use: [user, (next) => (request, ctx) => next(request, ctx), admin],
    handler: (_request, ctx) => ctx.reply(200, { text: ctx.get(admin).toFixed(ctx.input.params.id) }),
  },
  // @ts-expect-error: needs the provider 'user' in front
  "POST /notes": { use: [limit], handler: (_request, ctx) => ctx.reply(201, { text: ctx.get(user) }) },
});
// @ts-expect-error: needs the provider 'user' in front
app.implement({ "GET /": {} }, { "GET /": { use: [admin, user], handler: ok } });
// @ts-expect-error: needs a function of the form
app.implement({ "GET /": {} }, { "GET /": { use: [ok], handler: ok } });
// @ts-expect-error: needs the provider 'user' in front, or its .unchecked in an option
app.with(user, rateLimit({ limit: (_request, ctx) => ctx.get(user).length, window: 1 }));
