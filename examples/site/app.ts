/** A guestbook: templates, a validated form, a live feed and error pages, with the articles API under `/api`. */
import { type ErrorHandler, HttpError, type Middleware, Router } from "@psijs/psi";
import { csrf, logger, rateLimit, realIp, secureHeaders, throttle } from "@psijs/psi/middleware";
import { staticFiles, templates, view } from "@psijs/psi/render";
import { createApp } from "../articles/app.ts";
import { feed } from "./feed.ts";
import { Guestbook, WELCOME } from "./guestbook.ts";
import { pages } from "./pages.ts";

export interface SiteOptions {
  /** Ends the live feeds, which a graceful stop would otherwise wait for. */
  shutdown?: AbortSignal;
  /** For one client. */
  requestsPerMinute?: number;
  /** For one client. */
  notesPerMinute?: number;
  /** How many requests are served at once. As many again may wait. */
  maxInFlight?: number;
  /** How many live feeds may be open. */
  maxFeeds?: number;
  log?: Middleware;
  /** Shows edits to the templates without a restart. */
  reload?: boolean;
  /** Signs the cookie that remembers a visitor's name. Without one, a restart forgets them. */
  secret?: string;
  adminToken?: string;
}

export function createSite(options: SiteOptions = {}): Router {
  const { requestsPerMinute = 600, notesPerMinute = 10, maxInFlight = 100, maxFeeds = 1000 } = options;
  const { shutdown, log = logger(), reload = false, secret = crypto.randomUUID(), adminToken } = options;
  const book = new Guestbook();
  for (const note of WELCOME) book.add(note);

  const site = new Router();
  site.use(
    // First, so that every refusal below can be shown as a page.
    templates({ root: new URL("views", import.meta.url), reload }),
    realIp({ trust: ["loopback"] }),
    log,
    secureHeaders(),
    rateLimit({ limit: requestsPerMinute, window: 60_000 }),
    csrf(),
  );
  site.onError(errorPage);

  // A feed holds its slot for as long as its page is open, so feeds have a ceiling of their own.
  site.with(throttle({ limit: maxFeeds })).get("/feed", { name: "feed" }, feed(book, shutdown));

  const throttled = site.with(throttle({ limit: maxInFlight, backlog: maxInFlight, backlogTimeout: 10_000 }));
  pages(throttled, book, { secret, notesPerMinute });
  throttled.mount("/assets", staticFiles({ root: new URL("public", import.meta.url) }));
  throttled.mount("/api", createApp({ adminToken }));
  return site;
}

/** Browsers get a page. For other clients the error is passed on, and becomes a problem document. */
const errorPage: ErrorHandler = (error, request, ctx) => {
  if (!request.headers.get("accept")?.includes("text/html")) return error;
  const { status, title, detail } = error instanceof HttpError ? error : new HttpError(500);
  return view(ctx, "error", { status, title, detail }, { status, headers: { vary: "Accept" } });
};
