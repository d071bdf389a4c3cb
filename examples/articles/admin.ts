import { Router } from "@psijs/psi";
import { bearerAuth, rateLimit } from "@psijs/psi/middleware";
import type { Store } from "@psijs/psi/store";
import type { Archive } from "./archive.ts";
import { admin } from "./contract.ts";

const MIN_TOKEN_LENGTH = 16;

/** A router of its own, with its own guard. Without a token it lets nobody in. */
export function adminRouter(archive: Archive, store: Store, token: string | undefined): Router {
  if (token !== undefined && token.length < MIN_TOKEN_LENGTH) {
    throw new Error(`The admin token must have at least ${MIN_TOKEN_LENGTH} characters`);
  }
  const guesses = rateLimit({
    limit: 10,
    window: 900_000,
    store,
    name: "admin-guesses",
    refundIf: ({ status }) => status !== 401,
  });
  return new Router().use(guesses, bearerAuth(token ? { tokens: [token] } : { verify: () => false })).implement(admin, {
    "GET /stats": (_request, ctx) => {
      const all = archive.list();
      const comments = all.reduce((sum, { id }) => sum + archive.comments(id).length, 0);
      return ctx.reply(200, { articles: all.length, comments });
    },
    "POST /reset": (_request, ctx) => {
      archive.reset();
      return ctx.reply(204);
    },
  });
}
