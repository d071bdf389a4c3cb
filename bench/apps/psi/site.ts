import { HttpError, Router } from "../../../dist/mod.js";
import { jwt } from "../../../dist/middleware/auth/jwt.js";
import { compress, cors, csrf, logger, nonceKey, requestId, secureHeaders } from "../../../dist/middleware/mod.js";
import { memorySessions, sessions } from "../../../dist/middleware/session/mod.js";
import { html, json, noContent, page, templates, view } from "../../../dist/render/mod.js";
import { serve } from "../../../dist/router/server/mod.js";
import type { App, Spelling } from "../contract.ts";
import { ORIGIN } from "../ordinary_data.ts";
import { listOf, orderOf, pageWith, SECRET, TOKEN_RULES, VIEWS, writeLog } from "../site_data.ts";

/** As the docs tell users to run it. */
export function served(app: Router): App {
  return { fetch: app.fetch, listen: async () => (await serve(app, { port: 0, onListen() {} })).port };
}

export function site(stored: boolean, spelling: Spelling): App {
  return served(siteApp(stored, spelling));
}

export function siteApp(
  stored: boolean,
  { markup, compressed }: Spelling,
  store = stored ? memorySessions() : undefined,
): Router {
  const session = sessions(store ? { store } : { secrets: [SECRET] });
  const files = VIEWS[markup ?? "paths"];
  const app = new Router().use(logger({ format: "json", write: writeLog }), secureHeaders(), csrf());
  if (compressed) app.use(compress());
  return app.use(templates({ files }), session)
    .post("/login/{name}", (_request, ctx) => {
      ctx.get(session).login(ctx.params.name);
      return noContent();
    })
    .get("/lists/{id}", (_request, ctx) => {
      const { user } = ctx.get(session);
      if (user === undefined) return new HttpError(401);
      const data = { ...listOf(ctx.params.id), user };
      if (markup !== "html tag") return view(ctx, "@list", data);
      return page(pageWith(html, { ...data, nonce: ctx.get(nonceKey) }));
    });
}

export function api(): App {
  const auth = jwt({ secret: SECRET, ...TOKEN_RULES });
  const app = new Router().use(
    requestId(),
    logger({ format: "json", write: writeLog }),
    cors({ origin: [ORIGIN] }),
    auth,
  );
  app.get("/orders/{id}", (_request, ctx) => json(orderOf(ctx.params.id, ctx.get(auth.claims).sub)));
  return served(app as Router);
}
