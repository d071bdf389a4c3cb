import { createHash, timingSafeEqual } from "node:crypto";
import { HttpError, type Middleware, Router } from "@psijs/psi";
import { json, noContent } from "@psijs/psi/render";
import { Stats } from "./schemas.ts";
import type { Store } from "./store.ts";

const MIN_TOKEN_LENGTH = 16;

/** A router of its own, with its own guard. Without a token it lets nobody in. */
export function adminRouter(store: Store, token: string | undefined): Router {
  if (token !== undefined && token.length < MIN_TOKEN_LENGTH) {
    throw new Error(`The admin token must have at least ${MIN_TOKEN_LENGTH} characters`);
  }
  const admin = new Router();
  const common = { tags: ["Admin"], security: ["adminToken"] };
  const refused = { 401: "The token is missing or wrong" };
  admin.use(tokenGuard(token));

  admin.get("/stats", {
    ...common,
    name: "getStats",
    summary: "Count the articles and comments",
    responses: { 200: Stats, ...refused },
  }, () => {
    const all = store.list();
    return json({ articles: all.length, comments: all.reduce((sum, { id }) => sum + store.comments(id).length, 0) });
  });

  admin.post("/reset", {
    ...common,
    name: "reset",
    summary: "Go back to the sample articles",
    responses: { 204: "Done", ...refused },
  }, () => {
    store.reset();
    return noContent();
  });
  return admin;
}

function tokenGuard(token: string | undefined): Middleware {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return function adminOnly(next) {
    return (request, ctx) =>
      token && timingSafeEqual(digest(request.headers.get("authorization") ?? ""), digest(`Bearer ${token}`))
        ? next(request, ctx)
        : new HttpError(401, undefined, { headers: { "www-authenticate": "Bearer" } });
  };
}
