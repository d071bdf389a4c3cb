// Processes with the same REDIS_URL and DATA_DIR share sessions, accounts and pictures. Each keeps its own notes.
import process from "node:process";
import { serve } from "@psijs/psi/serve";
import { connectRedis } from "../redis.ts";
import { createSite } from "./app.ts";

const site = createSite({
  base: process.env.BASE_PATH || undefined,
  reload: process.env.RELOAD === "1",
  secret: process.env.COOKIE_SECRET || undefined,
  adminToken: process.env.ADMIN_TOKEN || undefined,
  redis: process.env.REDIS_URL ? await connectRedis(process.env.REDIS_URL) : undefined,
  data: process.env.DATA_DIR || undefined,
});

await serve(site, { onStop: () => console.log("Stopped") });
