// Compiled, never run: ways of writing that know nothing of providers, and must go on compiling.
import {
  type AddRoute,
  chain,
  type Context,
  type ContextKey,
  type Controller,
  type Fetcher,
  type Handler,
  type Middleware,
  type NoParams,
  type Params,
  type PatternParams,
  type RouteOptions,
  Router,
} from "@psijs/psi";
import { z } from "zod";

declare const layer: Middleware;
const ok: Handler = () => new Response();

// This works, so a mount cannot insist on giving every param itself.
const middle = new Router().mount("/a/{id}", new Router<{ slug: string }>());
new Router().mount("/{slug}", middle);

class App extends Router {
  override use(...middleware: Middleware[]): this {
    return super.use(...middleware);
  }
  override with(...middleware: Middleware[]): Router {
    return super.with(...middleware);
  }
  override mount<Prefix extends string>(
    prefix: Prefix,
    target: Handler<NoParams & PatternParams<Prefix>> | Fetcher,
  ): this {
    return super.mount(prefix, target);
  }
}
class Own extends Router {
  own(): this {
    return this.use(layer).mount("/a", new App());
  }
}
new Own().use(layer, (next) => (request, ctx) => next(request, ctx)).use(...[layer]).mount("/b", ok).own();

export function generic<P, R extends Router<P>, M extends Middleware, L extends Middleware[]>(r: R, one: M, all: L): R {
  r.with(one, ...all).with(chain(...all), chain(one)).get("/", () => new Response()) satisfies Router<P>;
  return r.use(one).use(...all).mount("/a", r);
}
export function read<T, Key extends ContextKey<string>>(
  ctx: Context<unknown>,
  key: ContextKey<T>,
  other: Key,
): [T, string] {
  const { get } = ctx;
  return [get<T>(key), ctx.get(other)];
}
export function register<P, B>(
  r: Router<P>,
  options: RouteOptions<unknown, unknown, unknown, unknown, B>,
  c: Controller<P>,
) {
  c.routes(r.post("/", options, (_request, ctx) => Response.json(ctx.input.body satisfies B)));
}

const app = new Router();
const typed: Parameters<Router["use"]>[0] = (next) => next;
app.use.apply(app, [typed, JSON.parse("")]).use(JSON.parse("")).with(JSON.parse("")).get("/", ok);
export const verb: AddRoute<Record<never, string>> = app.get;
export const wider: Router<Params>[] = [new Router<{ id: string }>()];
export const routers: Router[] = [app.with(), app.group(() => {}), app.route("/{id}", () => {})];
export const stub: Partial<Context> = { get: <T>(_key: ContextKey<T>) => undefined as T, has: () => true };
app.get<"/", undefined, undefined, undefined, undefined, undefined>("/", { responses: { 200: z.string() } }, ok);
app.mount<"/a">("/a", app).get("/", { responses: { 200: z.string() } }, () => Response.json(1));
