import { HttpError, Router } from "../../../dist/mod.js";
import { cors, requestId, secureHeaders } from "../../../dist/middleware/mod.js";
import { json, text } from "../../../dist/render/mod.js";
import type { App } from "../contract.ts";
import { ORIGIN, OTHER_ROUTES, USERS } from "../ordinary_data.ts";

export function ordinary(guarded: boolean, app: Router = new Router()): App {
  if (guarded) app.use(requestId(), secureHeaders({ contentSecurityPolicy: false }), cors({ origin: [ORIGIN] }));
  for (const [method, pattern] of OTHER_ROUTES) app.method(method, pattern, () => text(pattern));
  return app
    .get("/", () => text("Hi"))
    .get(
      "/id/{id}",
      (_request, ctx) =>
        text(`${ctx.params.id} ${ctx.query.get("name")}`, { headers: { "x-powered-by": "benchmark" } }),
    )
    .post("/json", async (_request, ctx) => json(await ctx.body.json()))
    .get("/users/{id}", (_request, ctx) => {
      const user = USERS.get(ctx.params.id);
      return user ? json(user) : new HttpError(404, `No such user: ${ctx.params.id}`);
    });
}
