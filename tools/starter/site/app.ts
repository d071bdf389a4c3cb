import { HttpError, Router } from "@psijs/psi";
import * as m from "@psijs/psi/middleware";
import { assets, formOf, templates, view } from "@psijs/psi/render";
import { accountRoutes } from "./accounts.ts";
import { passwordResetRoutes } from "./password_reset.ts";
import { postRoutes } from "./posts.ts";
import { session } from "./services.ts";
import { settings } from "./settings.ts";
import { userInTemplates } from "./users.ts";

const reload = settings.isDeveloping;
const globals = { siteName: "Starter", form: formOf() };

export const app = new Router();
if (settings.isDeveloping) app.use(m.liveReload(), m.debugErrors());
app.use(
  m.heartbeat("/ping"),
  m.realIp({ trust: settings.TRUSTED_PROXIES, proto: true }),
  m.shed({ maxWait: 2000 }), // keeps the site answering under overload
  m.requestId(),
  m.maybe(() => settings.LOG_REQUESTS, m.logger()),
  m.secureHeaders(),
  m.compress(),
  // What an error page needs comes before the middleware that refuses requests.
  templates({ root: new URL("views", import.meta.url), globals, reload, strict: true }),
  assets({ root: new URL("public", import.meta.url), reload }),
  m.rateLimit({ limit: 600, window: 60_000, local: true }),
  m.csrf(), // refuses forms that other sites post
  m.bodyLimit(64 * 1024),
  session,
  userInTemplates,
);

app.group(accountRoutes);
app.group(passwordResetRoutes);
app.group(postRoutes);

app.onError((error, _request, ctx) => {
  // A client that is no browser gets the error as JSON.
  if (!ctx.header("accept")?.includes("text/html")) return error;
  const { status, title, detail } = error instanceof HttpError ? error : new HttpError(500);
  return view(ctx, "error", { status, title, detail }, { status, headers: { vary: "Accept" } });
});
