import { type Context, invalid, type Router } from "@psijs/psi";
import { rateLimit } from "@psijs/psi/middleware";
import { hashPassword, verifyPassword } from "@psijs/psi/password";
import { formOf, localPath, redirect, view } from "@psijs/psi/render";
import { z } from "zod";
import { email, formOn, newPassword, text } from "./forms.ts";
import { session, sql, store } from "./services.ts";
import { findLogin, loggedIn, type User, user } from "./users.ts";

const signUp = formOn("accounts/signup", { name: text(40), email, password: newPassword });
const logIn = formOn("accounts/login", { email, password: z.string(), remember: z.boolean().optional() });

/** The address in a form, for a limit that runs before the route's schema. */
export const emailIn = async (ctx: Context) => email.safeParse((await ctx.body.form()).get("email")).data ?? "";

/** Hashing a password and sending mail are costly, so each client gets few of them. */
export const costly = rateLimit({ limit: 60, window: 15 * 60_000, store, name: "accounts" });

/** Five wrong passwords lock an account for a quarter of an hour. */
export const lockout = rateLimit({
  limit: 5,
  window: 15 * 60_000,
  algorithm: "sliding-log",
  store,
  name: "lockout",
  key: (_request, ctx) => emailIn(ctx),
  skip: async (_request, ctx) => !await emailIn(ctx),
  refundIf: (response) => response.status === 303 || response.status === 503,
  async onLimit(_request, ctx, { retryAfter }) {
    const form = formOf({ email: await emailIn(ctx) });
    return view(ctx, "accounts/login", { form, lockedMinutes: Math.ceil(retryAfter / 60_000) }, 429);
  },
});

export function accountRoutes(site: Router) {
  const wayBack = (ctx: Context) => redirect(localPath(ctx.query.get("next"), "/"), 303);

  site.get("/signup", (_request, ctx) => view(ctx, "accounts/signup"));
  site.with(costly).post("/signup", signUp, async (_request, ctx) => {
    const { name, email, password } = ctx.input.body;
    const hash = await hashPassword(password, { signal: ctx.signal });
    const [added] = sql<User>`
      INSERT INTO users (name, email, hash) VALUES (${name}, ${email}, ${hash}) ON CONFLICT DO NOTHING RETURNING id`;
    if (!added) return invalid("body", "email", "That address already has an account.");
    ctx.get(session).login(String(added.id), { remember: false });
    ctx.get(session).flash(`Welcome, ${name}.`);
    return wayBack(ctx);
  });

  site.get("/login", (_request, ctx) => view(ctx, "accounts/login"));
  site.with(costly, lockout).post("/login", logIn, async (_request, ctx) => {
    const { email, password, remember } = ctx.input.body;
    const hash = findLogin(email)?.hash;
    const matches = await verifyPassword(password, hash, { signal: ctx.signal });
    const found = findLogin(email); // again, since a reset may have come in between
    if (!matches || !found || found.hash !== hash) return invalid("body", "password", "Wrong address or password.");
    ctx.get(session).login(String(found.id), { remember });
    return wayBack(ctx);
  });

  site.with(loggedIn).get("/account", (_request, ctx) => view(ctx, "accounts/account"));
  site.post("/logout", (_request, ctx) => logOut(ctx, "You are logged out."));
  site.with(loggedIn).post("/logout/everywhere", async (_request, ctx) => {
    await session.revoke(String(ctx.get(user).id));
    return logOut(ctx, "You are logged out on every device.");
  });
}

export function logOut(ctx: Context, message: string, path = "/") {
  ctx.get(session).logout();
  ctx.get(session).flash(message);
  return redirect(path, 303);
}
