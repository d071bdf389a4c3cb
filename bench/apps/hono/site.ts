import { type SessionEnv, useSession, useSessionStorage } from "@hono/session";
import { Hono } from "hono";
import { compress } from "hono/compress";
import { cors } from "hono/cors";
import { csrf } from "hono/csrf";
import { html } from "hono/html";
import { jwt } from "hono/jwt";
import { logger } from "hono/logger";
import { requestId } from "hono/request-id";
import { NONCE, secureHeaders } from "hono/secure-headers";
import type { App, Spelling } from "../contract.ts";
import { ORIGIN } from "../ordinary_data.ts";
import { listOf, orderOf, pageWith, SECRET, TOKEN_RULES, writeLog } from "../site_data.ts";
import { listRenderer } from "../site_parts.ts";
import { SECURE } from "./ordinary.ts";

const SELF = "'self'";
const contentSecurityPolicy = {
  defaultSrc: [SELF],
  scriptSrc: [SELF, NONCE],
  styleSrc: [SELF, NONCE],
  imgSrc: [SELF, "data:"],
  objectSrc: ["'none'"],
  baseUri: [SELF],
  formAction: [SELF],
  frameAncestors: [SELF],
};

export function site(stored: boolean, spelling: Spelling): App {
  const renderList = listRenderer(spelling);
  const app = new Hono<SessionEnv<{ user: string }>>();
  app.use(logger(writeLog), secureHeaders({ ...SECURE, contentSecurityPolicy }), csrf());
  if (spelling.compressed) app.use(compress());
  if (stored) {
    const records = new Map();
    app.use(
      useSessionStorage({
        get: (id) => records.get(id) ?? null,
        set: (id, value) => void records.set(id, value),
        delete: (id) => void records.delete(id),
      }),
    );
  }
  return app.use(useSession({ secret: SECRET, duration: { absolute: 30 * 86_400 } }))
    .post("/login/:name", async (c) => {
      await c.var.session.update({ user: c.req.param("name") });
      return c.body(null, 204);
    })
    .get("/lists/:id", async (c) => {
      const user = (await c.var.session.get())?.user;
      if (!user) return c.body(null, 401);
      c.header("cache-control", "private, no-store");
      const data = { ...listOf(c.req.param("id")), user, nonce: c.get("secureHeadersNonce")! };
      return c.html(spelling.markup === "html tag" ? pageWith(html, data) : renderList(data));
    });
}

export function api(): App {
  const verification = { iss: TOKEN_RULES.issuer, aud: TOKEN_RULES.audience };
  return new Hono()
    .use(requestId(), logger(writeLog), cors({ origin: [ORIGIN] }), jwt({ secret: SECRET, alg: "HS256", verification }))
    .get("/orders/:id", (c) => c.json(orderOf(c.req.param("id"), c.get("jwtPayload").sub)));
}
