// Compiled, never run. The compiler's message for each mistake must hold the text after the colon.
import {
  chain,
  type Context,
  contextKey,
  type Controller,
  type Handler,
  HttpError,
  type Middleware,
  type NoParams,
  type Params,
  provide,
  Router,
  websocket,
} from "@psijs/psi";
import { maybe, noCache } from "@psijs/psi/middleware";
import { text } from "@psijs/psi/render";

const user = provide("user", (request) => Promise.resolve(request.headers.has("a") ? { id: "1" } : new HttpError(401)));
const team = provide("team", (request) => request.headers.get("team") ?? new Response(null, { status: 400 }));
const admin = provide("admin", (_request, ctx: Context<Params, unknown, typeof user>) => ctx.get(user).id === "1");
const app = new Router();

app.with(user, noCache(), team).get("/", (_request, ctx) => text(ctx.get(user).id + ctx.get(team).trim()));
app.with(user).group((r) => r.use(team).get("/", (_request, ctx) => text(ctx.get(user).id + ctx.get(team))));
app.with(user).route("/a", (r) => r.when({ port: 1 }).method("PURGE", "/", (_request, ctx) => text(ctx.get(user).id)));
app.use(user).use(noCache()).get("/", () => text("")).post(
  "/",
  { name: "a" },
  (_request, ctx) => text(ctx.get(user).id),
);
app.use(user).notFound((_request, ctx) => text(ctx.get(user).id));
app.with(chain(noCache(), chain(user), admin)).get("/", (_request, ctx) => text(ctx.get(user).id + ctx.get(admin)));
app.with(user).mount("/", (_request, ctx) => text(ctx.get(user).id));
app.with(user).get("/", websocket({ open: (socket, ctx) => socket.send(ctx.get(user).id) }));
app.with(user, (next) => (request, ctx) => next(request, ctx)).get("/", (_request, ctx) => text(ctx.get(user).id));
app.with(user).with((next) => (request, ctx) => ctx.get(user).id ? next(request, ctx) : new HttpError(403));
app.onError((_error, _request, ctx) => text(ctx.has(user) ? ctx.get(user.unchecked).id : ""));
app.get("/", (_request, ctx) => text(ctx.get(contextKey<string>("plain"))));

// @ts-expect-error: needs the provider 'user' in front
app.get("/", (_request, ctx) => text(ctx.get(user).id));
// @ts-expect-error: needs the provider 'user' in front
app.with(team).get("/", (_request, ctx) => text(ctx.get(user).id));
// @ts-expect-error: needs the provider 'user' in front
app.with(maybe(() => true, user)).get("/", (_request, ctx) => text(ctx.get(user).id));
// @ts-expect-error: needs the provider 'user' in front
app.with(Math.random() ? user : team).get("/", (_request, ctx) => text(ctx.get(user).id));
// @ts-expect-error: needs the provider 'user' in front
app.get("/", websocket({ open: (socket, ctx) => socket.send(ctx.get(user).id) }));
// @ts-expect-error: needs the provider 'user' in front
app.with(admin, user);
// @ts-expect-error: needs the provider 'user' in front
app.use(chain(team, admin));
// @ts-expect-error: needs a function of the form
app.use(user, noCache);

const visitor = provide("user", () => Math.random() ? { id: "1" } : undefined);
// @ts-expect-error: needs the provider 'user' in front
app.with(visitor).get("/", (_request, ctx) => text(ctx.get(user).id));
const note = provide("note", () => ({ name: "", message: "" }));
app.with(note).get("/", (_request, ctx) => text(ctx.get(note).message));

const me: Handler<Params, unknown, typeof user> = (_request, ctx) => text(ctx.get(user).id);
const audit: Middleware<typeof user> = (next) => (request, ctx) => ctx.get(user) && next(request, ctx);
const account = new Router<NoParams, typeof user>().get("/", me);
const controller: Controller<NoParams, typeof user> = { routes: (r) => r.get("/", me) };
const addRoutes = (r: Router<NoParams, typeof user>) => r.get("/", me);
app.with(team, user, audit).get("/", me).mount("/a", account).controller("/b", controller);
app.mount("/a", new Router().use(user).get("/", me));
app.with(user).mount("/a", new Router<NoParams, typeof user>().use(team).mount("/b", account));
addRoutes(app.with(user, team));
export const whole: Router = new Router().use(user).get("/", me);

// @ts-expect-error: Provider<"user"
app.get("/", me);
// @ts-expect-error: needs the provider 'user' in front
app.with(audit);
// @ts-expect-error: needs the provider 'user' in front
app.with(team).mount("/a", account);
// @ts-expect-error: Provider<"user"
app.controller("/a", controller);
// @ts-expect-error: Provider<"user"
addRoutes(app);
// @ts-expect-error: Provider<"user"
export const forgetful: Router = account;

const bySlug = new Router<{ slug: string }, typeof user>();
app.with(user).mount("/a/{slug}", bySlug).route("/{slug}", (r) => r.mount("/a/{id}", bySlug));
// @ts-expect-error: needs the param 'slug'
app.with(user).mount("/a/{id}", bySlug);
