import { Router } from "@psijs/psi";
import { bearerAuth } from "@psijs/psi/middleware";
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
  admin.use(bearerAuth(token ? { tokens: [token] } : { verify: () => false }));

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
