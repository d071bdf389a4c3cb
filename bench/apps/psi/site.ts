import { HttpError, Router } from "../../../dist/mod.js";
import { jwt } from "../../../dist/middleware/auth/jwt.js";
import { compress, cors, csrf, logger, requestId, secureHeaders } from "../../../dist/middleware/mod.js";
import { memorySessions, sessions } from "../../../dist/middleware/session/mod.js";
import { json, noContent, templates, view } from "../../../dist/render/mod.js";
import type { App } from "../contract.ts";
import { ORIGIN } from "../ordinary_data.ts";
import { listOf, orderOf, SECRET, TOKEN_RULES, VIEWS, writeLog } from "../site_data.ts";

export function site(stored: boolean, store = stored ? memorySessions() : undefined, render = view): App {
  const session = sessions(store ? { store } : { secrets: [SECRET] });
  const files = { "@layout": VIEWS.layout, list: VIEWS.list };
  const app = new Router().use(logger({ format: "json", write: writeLog }), secureHeaders(), csrf());
  if (stored) app.use(compress());
  return app.use(templates({ files }), session)
    .post("/login/{name}", (_request, ctx) => {
      ctx.get(session).login(ctx.params.name);
      return noContent();
    })
    .get("/lists/{id}", (_request, ctx) => {
      const { user } = ctx.get(session);
      return user === undefined ? new HttpError(401) : render(ctx, "list", { ...listOf(ctx.params.id), user });
    });
}

export function api(): App {
  const auth = jwt({ secret: SECRET, ...TOKEN_RULES });
  return new Router().use(requestId(), logger({ format: "json", write: writeLog }), cors({ origin: [ORIGIN] }), auth)
    .get("/orders/{id}", (_request, ctx) => json(orderOf(ctx.params.id, ctx.get(auth.claims).sub)));
}
