/** What becomes of a request that needs a login, and has none. */
import { type Context, type ContextKey, HttpError, provide, type Provider, withDocs } from "../../mod.ts";
import { localPath, redirect } from "../../render/mod.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import type { LoginWatch } from "./login_watch.ts";
import { OpenSession } from "./state.ts";
import type { RequiredOptions } from "./types.ts";

const NO_STORE = { "cache-control": "no-store" };

export function requireLogin(
  session: ContextKey<{ readonly user: string | undefined }>,
  logins: LoginWatch,
  options: RequiredOptions = {},
): Provider<"user", string> {
  checkOptions("session.required", options, ["loginUrl"]);
  const { loginUrl } = options;
  if (
    loginUrl !== undefined && !localPath(loginUrl, "") && !(/^https?:\/\//.test(loginUrl) && URL.canParse(loginUrl))
  ) {
    throw optionError("session.required", `loginUrl must be a path such as "/login", not ${JSON.stringify(loginUrl)}`);
  }
  const user = provide("user", (request, ctx) => {
    const current = ctx.get(session);
    if (current.user === undefined) return refuse(request, ctx, loginUrl);
    // A test may have put a fake session in the context, and a fake has no state.
    const state = OpenSession.stateOf(current);
    if (state) logins.follow(ctx, state);
    return current.user;
  });
  return withDocs(user, { responses: { 401: "Nobody is logged in" } });
}

function refuse({ headers }: Request, ctx: Context, loginUrl: string | undefined): Response | HttpError {
  const isHtmx = headers.get("hx-request") === "true";
  const isPage = headers.get("sec-fetch-mode") === "navigate" || /\btext\/html\b/i.test(headers.get("accept") ?? "");
  if (loginUrl === undefined || !(isHtmx || isPage)) return unauthorized(NO_STORE);

  // After a form's POST or an htmx fragment, go back to the page that sent the request, and not to its target.
  const asksForPage = (ctx.method === "GET" || ctx.method === "HEAD") && (!isHtmx || headers.has("hx-boosted"));
  const back = asksForPage ? ctx.url.href : headers.get("hx-current-url") ?? headers.get("referer");
  const location = loginLocation(loginUrl, ctx, back);
  // htmx would follow a redirect, and put the login page inside the current one.
  return isHtmx
    ? unauthorized({ ...NO_STORE, "hx-redirect": location })
    : redirect(location, { status: 303, headers: NO_STORE });
}

function unauthorized(headers: Record<string, string>): HttpError {
  return new HttpError(401, "Log in first", { code: "login_required", headers });
}

function loginLocation(loginUrl: string, ctx: Context, back: string | null): string {
  const isPath = loginUrl.startsWith("/");
  const login = new URL(isPath ? ctx.prefix + loginUrl : loginUrl, ctx.url);
  const from = back !== null && URL.canParse(back) ? new URL(back) : undefined;
  const next = from?.host === ctx.url.host ? localPath(from.pathname + from.search, "") : "";
  if (next) login.searchParams.set("next", next);
  return isPath ? login.pathname + login.search + login.hash : login.href;
}
