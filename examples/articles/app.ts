/** A REST API for articles and comments, with its OpenAPI document and reference page under `/docs`. */
import { Router } from "@psijs/psi";
import { apiDocs } from "@psijs/psi/docgen";
import { bodyLimit } from "@psijs/psi/middleware";
import { redirect } from "@psijs/psi/render";
import { sqliteStore } from "@psijs/psi/sqlite";
import type { Store } from "@psijs/psi/store";
import { type Database, openDatabase } from "../database.ts";
import { adminRouter } from "./admin.ts";
import { Archive } from "./archive.ts";
import { addArticles } from "./articles.ts";

export interface AppOptions {
  /** The bearer token of `/admin`, which stays shut without one. */
  adminToken?: string;
  /** Holds the articles. Default: a database in memory. */
  db?: Database;
  /** Holds the limits and the idempotency keys. Default: one on `db`. */
  store?: Store;
  now?: () => number;
}

export function createApp(options: AppOptions = {}): Router {
  const { adminToken, db = openDatabase(":memory:"), store = sqliteStore({ db }), now = Date.now } = options;
  const archive = new Archive(db);
  const app = new Router();
  app.use(bodyLimit(128 * 1024));

  app.get("/", { name: "articlesApi", hidden: true }, (_request, ctx) => {
    return redirect(`${ctx.urlFor("articlesApi").replace(/\/$/, "")}/docs`);
  });
  addArticles(app, archive, store, now);
  app.mount("/admin", adminRouter(archive, store, adminToken));
  app.mount(
    "/docs",
    apiDocs(app, {
      title: "Articles",
      version: "1.0.0",
      description: "Articles and their comments. Bodies may be JSON or forms.",
      tryIt: true,
      securitySchemes: { adminToken: { type: "http", scheme: "bearer", description: "The server's ADMIN_TOKEN." } },
    }),
  );
  return app;
}
