/** The routing step of one router: find the endpoint and run it, or answer 404, 405 or OPTIONS. */
import { type Exchange, exchangeOf } from "../context/exchange.ts";
import { contextKey } from "../context/keys.ts";
import { nearest } from "../context/scope.ts";
import { whenReady } from "../internal/eventually.ts";
import { withHeaders } from "../response/headers.ts";
import { HttpError } from "../http/http_error.ts";
import { showsFormAgain } from "../input/check_input.ts";
import { decodePath } from "../internal/path.ts";
import type { Tree } from "../match/tree.ts";
import { guard } from "../pipeline/chain.ts";
import { newResponse } from "../runtime/native.ts";
import type { Context, Handler, Next, Result } from "../types.ts";
import type { Endpoint } from "./endpoint.ts";
import { Lookup } from "./lookup.ts";

type Answer = Response | Promise<Response>;

/** Holds the `Allow` header while a CORS preflight passes through a route's own middleware. */
const preflightAllow = contextKey<string>("preflight");

export function dispatch(tree: Tree<Endpoint>, request: Request, ctx: Exchange): Result {
  const lookup = startLookup(ctx, ctx.method);
  if (!lookup) return new HttpError(400, "The path has a malformed escape or a control character");
  tree.find(lookup);
  if (lookup.endpoint && !lookup.vary && !(lookup.passedOver && ctx.method === "OPTIONS")) {
    return run(lookup, request, ctx);
  }
  return answerOtherwise(tree, lookup, request, ctx);
}

/** A search for `ctx.path`, unless that cannot be decoded. */
export function startLookup(ctx: Exchange, method: string): Lookup | undefined {
  // Middleware may have cut the path down to nothing.
  if (ctx.path[0] !== "/") ctx.path = `/${ctx.path}`;
  const hasEscapes = ctx.path.includes("%");
  const text = hasEscapes ? decodePath(ctx.path) : ctx.path;
  return text === undefined ? undefined : new Lookup(text, hasEscapes, method, ctx);
}

/** Answers with the 404 of the nearest router. */
export const notFound: Next = guard((request, ctx) => {
  const handler = nearest(exchangeOf(ctx).scope, "notFound")?.hooks.notFound;
  return handler ? handler(request, ctx) : new HttpError(404);
});

/** The last step of a route with inline middleware. It answers a CORS preflight without calling the handler. */
export function afterMiddleware(handler: Handler): Next {
  return guard((request, ctx) =>
    ctx.has(preflightAllow) ? options(ctx.get(preflightAllow)) : callHandler(handler, request, exchangeOf(ctx))
  );
}

/** Calls a handler. Only here is the body's limit final: an inner `bodyLimit` may raise an outer one. */
export function callHandler(handler: Handler, request: Request, ctx: Exchange): Result {
  const read = ctx.incoming;
  // `onInvalid` needs to know which file is too large, so the upload is read up to that file, not refused early.
  const refusal = read?.spool && showsFormAgain(handler) ? undefined : read?.refuseEarly(request);
  ctx.hasHandlerBegun = refusal === undefined;
  return refusal ?? handler(request, ctx);
}

function run(lookup: Lookup, request: Request, ctx: Exchange): Result {
  ctx.matched(lookup);
  const { handler, final } = lookup.endpoint!;
  return final ? callHandler(handler, request, ctx) : handler(request, ctx);
}

/** Answers a request that has no endpoint, may be a preflight, or needs `Vary` for the headers that routing read. */
function answerOtherwise(tree: Tree<Endpoint>, lookup: Lookup, request: Request, ctx: Exchange): Answer {
  const choose = () => {
    if (!lookup.endpoint) return miss(tree, lookup, request, ctx);
    return (lookup.endpoint.mount && preflight(tree, request, ctx)) || run(lookup, request, ctx);
  };
  const answer = guard(choose)(request, ctx);
  return lookup.vary ? addHeaders(answer, { vary: [...lookup.vary].join(", ") }) : answer;
}

function miss(tree: Tree<Endpoint>, lookup: Lookup, request: Request, ctx: Exchange): Result {
  const allow = lookup.passedOver && allowedMethods(tree, lookup);
  if (!allow) return notFound(request, ctx);
  if (ctx.method === "OPTIONS") return preflight(tree, request, ctx) ?? options(allow);
  return addHeaders(methodNotAllowed(request, ctx), { allow });
}

/** The `Allow` header, from the routes that match the path but not the method. It is empty if there are none. */
function allowedMethods(tree: Tree<Endpoint>, lookup: Lookup): string {
  const methods = lookup.allowed = new Set<string>();
  tree.find(lookup);
  if (methods.has("GET")) methods.add("HEAD");
  return methods.size === 0 ? "" : [...methods.add("OPTIONS")].sort().join(", ");
}

/** Lets `with(cors())` answer for its routes, although they have no OPTIONS of their own. */
function preflight(tree: Tree<Endpoint>, request: Request, ctx: Exchange): Result | undefined {
  const method = ctx.method === "OPTIONS" ? request.headers.get("access-control-request-method") : null;
  if (method === null) return undefined;
  const lookup = startLookup(ctx, method)!;
  const endpoint = tree.find(lookup);
  if (!endpoint?.route.middleware.length || endpoint.mount) return undefined;
  ctx.set(preflightAllow, allowedMethods(tree, startLookup(ctx, "OPTIONS")!));
  return run(lookup, request, ctx);
}

const methodNotAllowed: Next = guard((request, ctx: Context) => {
  const handler = nearest(exchangeOf(ctx).scope, "methodNotAllowed")?.hooks.methodNotAllowed;
  return handler ? handler(request, ctx) : new HttpError(405);
});

function options(allow: string): Response {
  return newResponse(null, { status: 204, headers: { allow } });
}

function addHeaders(answer: Answer, headers: Record<string, string>): Answer {
  return whenReady(answer, (response) => withHeaders(response, headers));
}
