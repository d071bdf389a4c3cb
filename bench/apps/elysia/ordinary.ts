import { Elysia } from "elysia";
import type { App } from "../contract.ts";
import { ORIGIN, OTHER_ROUTES, SECURE_HEADERS, USERS } from "../ordinary_data.ts";
import { asApp } from "./routing.ts";

export function ordinary(guarded: boolean): App {
  const app = new Elysia();
  if (guarded) {
    app.onRequest(({ request, set }) => {
      Object.assign(set.headers, SECURE_HEADERS);
      set.headers["x-request-id"] = request.headers.get("x-request-id") ?? crypto.randomUUID();
      if (request.headers.get("origin") === ORIGIN) set.headers["access-control-allow-origin"] = ORIGIN;
      set.headers.vary = "Origin";
    });
  }
  for (const [method, pattern] of OTHER_ROUTES) app.route(method, pattern, () => pattern);
  return asApp(
    app
      .get("/", () => "Hi")
      .get("/id/:id", ({ params, query, set }) => {
        set.headers["x-powered-by"] = "benchmark";
        return `${params.id} ${query.name}`;
      })
      .post("/json", ({ body }) => body)
      .get(
        "/users/:id",
        ({ params, status }) => USERS.get(params.id) ?? status(404, { detail: `No such user: ${params.id}` }),
      ),
  );
}
