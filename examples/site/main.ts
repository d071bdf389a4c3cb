import process from "node:process";
import { serve } from "../serve.ts";
import { createSite } from "./app.ts";

const shutdown = new AbortController();
const site = createSite({
  shutdown: shutdown.signal,
  reload: process.env.RELOAD === "1",
  secret: process.env.COOKIE_SECRET || undefined,
  adminToken: process.env.ADMIN_TOKEN || undefined,
});

await serve(site, { onStop: () => shutdown.abort() });
