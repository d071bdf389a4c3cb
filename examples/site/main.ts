// Processes with the same DATA_DIR share everything. REDIS_URL moves the sessions and limits to Redis.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { serve } from "@psijs/psi/serve";
import { connectRedis } from "../redis.ts";
import { createSite, DATA_FOLDER } from "./app.ts";
import { openDatabase } from "./database.ts";

const data = process.env.DATA_DIR || DATA_FOLDER;
mkdirSync(data, { recursive: true, mode: 0o700 });
const db = openDatabase(join(data, "guestbook.db"));

const site = createSite({
  base: process.env.BASE_PATH || undefined,
  reload: process.env.RELOAD === "1",
  secret: process.env.COOKIE_SECRET || undefined,
  adminToken: process.env.ADMIN_TOKEN || undefined,
  redis: process.env.REDIS_URL ? await connectRedis(process.env.REDIS_URL) : undefined,
  db,
  data,
});

await serve(site, {
  workers: process.env.WORKERS === "auto" ? "auto" : Number(process.env.WORKERS || 1),
  onStop() {
    db.close();
    console.log("Stopped");
  },
});
