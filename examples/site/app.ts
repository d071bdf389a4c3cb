/** A guestbook: templates, forms, logins, uploads, a live feed and error pages, with the articles API under `/api`. */
import { fileURLToPath } from "node:url";
import { type ErrorHandler, HttpError, type Middleware, Router } from "@psijs/psi";
import {
  basePath,
  csrf,
  debugErrors,
  liveReload,
  logger,
  rateLimit,
  realIp,
  secureHeaders,
  shed,
  throttle,
} from "@psijs/psi/middleware";
import { redisStore } from "@psijs/psi/redis";
import { assets, sse, templates, view } from "@psijs/psi/render";
import { sessions } from "@psijs/psi/session";
import { sqliteStore } from "@psijs/psi/sqlite";
import { createTopics } from "@psijs/psi/topics";
import { createApp } from "../articles/app.ts";
import { type Database, openDatabase, storedSecret } from "../database.ts";
import type { Send } from "../redis.ts";
import { Accounts } from "./accounts.ts";
import { Guestbook } from "./guestbook.ts";
import { importAccounts } from "./import_accounts.ts";
import { login } from "./login.ts";
import { pages } from "./pages.ts";
import { pictures } from "./pictures.ts";

export const DATA_FOLDER = fileURLToPath(new URL("data", import.meta.url));

export interface SiteOptions {
  /** The path that the site stands under, such as `/blog`. */
  base?: string;
  /** For one client. */
  requestsPerMinute?: number;
  /** For one client. */
  notesPerMinute?: number;
  /** How many requests are served at once. As many again may wait. */
  maxInFlight?: number;
  /** How many live feeds may be open. */
  maxFeeds?: number;
  log?: Middleware;
  /** For development: reloads the browser after an edit, and shows errors with their stack. */
  reload?: boolean;
  /** Signs the cookie that remembers a visitor's name. Default: one that is kept in the database. */
  secret?: string;
  adminToken?: string;
  /** Holds the accounts and notes. Default: a database in memory. */
  db?: Database;
  /** Holds the sessions, limits and topics. Default: `db`. With a file, open a second connection for them. */
  storeDb?: Database;
  /** Holds those in its place. */
  redis?: Send;
  /** The folder for pictures. */
  data?: string;
}

export function createSite(options: SiteOptions = {}): Router {
  const { requestsPerMinute = 600, notesPerMinute = 10, maxInFlight = 100, maxFeeds = 1000 } = options;
  const { base = "/", log = logger(), reload = false, adminToken, redis, data = DATA_FOLDER } = options;
  const { db = openDatabase(":memory:"), storeDb = db, secret = storedSecret(db) } = options;
  const store = redis ? redisStore({ send: redis, timeout: 1000 }) : sqliteStore({ db: storeDb });
  const topics = createTopics<string>({ store });
  const services = { accounts: new Accounts(db), book: new Guestbook(db), session: sessions({ store }), store, topics };

  const site = new Router();
  if (reload) site.use(liveReload({ root: new URL(".", import.meta.url) }), debugErrors());
  site.use(
    // First, so that every refusal below can be shown as a page.
    templates({ root: new URL("views", import.meta.url), reload, strict: true }),
    realIp({ trust: ["loopback"], proto: true }),
    basePath(base),
    log,
    secureHeaders(),
    // Before the limits and the session, so that their error pages still get the style sheet.
    assets({ root: new URL("public", import.meta.url), reload }),
    // A reader would rather wait a little for a page than reload it.
    shed({ maxWait: 2000 }),
    rateLimit({ limit: requestsPerMinute, window: 60_000, store, name: "requests" }),
    csrf(),
    services.session,
  );
  if (redis) site.use(importAccounts(redis, services.accounts));
  site.onError(errorPage);

  // A feed holds its slot for as long as its page is open, so feeds have a ceiling of their own.
  site.with(throttle({ limit: maxFeeds })).get(
    "/feed",
    { name: "feed" },
    (_request, ctx) =>
      sse(ctx, (signal, lastId) => topics.subscribe(["notes"], { after: lastId ?? ctx.query.get("after"), signal })),
  );

  const throttled = site.with(throttle({ limit: maxInFlight, backlog: maxInFlight, backlogTimeout: 10_000 }));
  pages(throttled, services, { secret, notesPerMinute });
  login(throttled, services);
  pictures(throttled, services, data);
  throttled.mount("/api", createApp({ adminToken, db, store }));
  return site;
}

/** Browsers get a page. For other clients the error is passed on, and becomes a problem document. */
const errorPage: ErrorHandler = (error, request, ctx) => {
  if (!request.headers.get("accept")?.includes("text/html")) return error;
  const { status, title, detail } = error instanceof HttpError ? error : new HttpError(500);
  return view(ctx, "error", { status, title, detail }, { status, headers: { vary: "Accept" } });
};
