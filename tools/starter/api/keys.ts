import { createHash, randomBytes } from "node:crypto";
import { chain, HttpError, provide, type Router, withDocs } from "@psijs/psi";
import { bearerAuth, rateLimit } from "@psijs/psi/middleware";
import { keys } from "./contract.ts";
import { sql, store } from "./services.ts";
import { settings } from "./settings.ts";

/** Only the digest is stored, so a copy of the database opens nothing. */
const digest = (key: string) => createHash("sha256").update(key).digest("hex");

/** The id of the request's key. */
export const caller = provide("caller", (_request, ctx) => {
  const key = /^Bearer +(\S+)$/i.exec(ctx.header("authorization") ?? "")?.[1] ?? "";
  const [found] = sql<{ id: number }>`SELECT id FROM keys WHERE digest = ${digest(key)} AND NOT revoked`;
  return found?.id ?? new HttpError(401, "Send a valid key", { headers: { "www-authenticate": "Bearer" } });
});

/** Lets in a request with a key, within that key's quota. Behind it, `ctx.get(caller)` is the key's id. */
export const withKey = chain(
  withDocs(caller, { responses: { 401: "The key is missing, wrong or revoked" } }),
  rateLimit({
    limit: 100,
    window: 60_000,
    store,
    name: "quota",
    key: (_request, ctx) => `${ctx.get(caller.unchecked)}`,
  }),
);

export function keyRoutes(api: Router) {
  api.with(bearerAuth({ tokens: [settings.ADMIN_KEY] })).implement(keys, {
    "POST /keys": (_request, ctx) => {
      const [{ name }, key] = [ctx.input.body, randomBytes(32).toString("base64url")];
      const [{ id }] = sql<{ id: number }>`
        INSERT INTO keys (name, digest) VALUES (${name}, ${digest(key)}) RETURNING id`;
      return ctx.reply(201, { id, name, key }, { headers: { "cache-control": "no-store" } });
    },
    "DELETE /keys/{id}": (_request, ctx) => {
      const [revoked] = sql`UPDATE keys SET revoked = TRUE WHERE id = ${ctx.input.params.id} RETURNING id`;
      return revoked ? ctx.reply(204) : ctx.reply(404);
    },
  });
}
