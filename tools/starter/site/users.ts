import { chain, HttpError, type Middleware, provide } from "@psijs/psi";
import { addViewValues } from "@psijs/psi/render";
import { session, sql } from "./services.ts";

export type User = { id: number; name: string; email: string };

export const findUser = (id?: string) =>
  id ? sql<User>`SELECT id, name, email FROM users WHERE id = ${id}`[0] : undefined;
export const findLogin = (email: string) =>
  sql<User & { hash: string }>`SELECT * FROM users WHERE email = ${email}`.at(0);

/** Gives templates `it.user`, which is undefined for a visitor. */
export const userInTemplates: Middleware = (next) => (request, ctx) => {
  const found = findUser(ctx.get(session).user);
  if (!found && ctx.get(session).user) ctx.get(session).logout(); // the account has been deleted
  addViewValues(ctx, { user: found });
  return next(request, ctx);
};

export const user = provide("user", (_request, ctx) => findUser(ctx.get(session).user) ?? new HttpError(401));
/** Sends visitors to the login page. Behind it, `ctx.get(user)` is the current user. */
export const loggedIn = chain(session.required({ loginUrl: "/login" }), user);
