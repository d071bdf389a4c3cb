import { Router } from "@psijs/psi";
import { apiDocs } from "@psijs/psi/docgen";
import * as m from "@psijs/psi/middleware";
import { redirect } from "@psijs/psi/render";
import { keyRoutes } from "./keys.ts";
import { noteRoutes } from "./notes.ts";
import { settings } from "./settings.ts";

export const app = new Router();
if (settings.isDeveloping) app.use(m.debugErrors());
app.use(
  m.heartbeat("/ping"),
  m.realIp({ trust: settings.TRUSTED_PROXIES, proto: true }),
  m.shed(), // keeps the API answering under overload
  m.requestId(),
  m.maybe(() => settings.LOG_REQUESTS, m.logger()),
  m.secureHeaders(),
  m.compress(),
  m.rateLimit({ limit: 600, window: 60_000, local: true }), // by address, before any key is checked
  m.timeout(10_000),
  m.bodyLimit(64 * 1024),
);

app.group(keyRoutes);
app.group(noteRoutes);

app.get("/", { hidden: true }, () => redirect("/docs"));
app.mount(
  "/docs",
  apiDocs(app, {
    title: "Starter",
    version: "1.0.0",
    tryIt: true,
    securitySchemes: {
      key: { type: "http", scheme: "bearer", description: "A key from POST /keys" },
      admin: { type: "http", scheme: "bearer", description: "The server's ADMIN_KEY" },
    },
  }),
);
