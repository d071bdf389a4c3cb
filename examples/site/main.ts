// Processes with the same DATA_DIR share everything. REDIS_URL moves the sessions, limits and topics to Redis.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { serve } from "@psijs/psi/serve";
import { closeDatabase, openDatabase } from "../database.ts";
import { connectRedis } from "../redis.ts";
import { createSite, DATA_FOLDER } from "./app.ts";

const data = process.env.DATA_DIR || DATA_FOLDER;
mkdirSync(data, { recursive: true, mode: 0o700 });
const file = join(data, "guestbook.db");
// The store has a connection of its own, so that a long query of the site's cannot hold up logins.
const [db, storeDb] = [openDatabase(file), openDatabase(file)];

const site = createSite({
  base: process.env.BASE_PATH || undefined,
  reload: process.env.RELOAD === "1",
  secret: process.env.COOKIE_SECRET || undefined,
  adminToken: process.env.ADMIN_TOKEN || undefined,
  redis: process.env.REDIS_URL ? await connectRedis(process.env.REDIS_URL) : undefined,
  db,
  storeDb,
  data,
});

await serve(site, {
  workers: process.env.WORKERS === "auto" ? "auto" : Number(process.env.WORKERS || 1),
  onStop() {
    storeDb.close();
    closeDatabase(db);
    console.log("Stopped");
  },
});
