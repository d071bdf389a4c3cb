import { mkdirSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { serve } from "@psijs/psi/serve";
import { sqliteStore } from "@psijs/psi/sqlite";
import { closeDatabase, openDatabase } from "../database.ts";
import { createApp } from "./app.ts";

const data = process.env.DATA_DIR || fileURLToPath(new URL("data", import.meta.url));
mkdirSync(data, { recursive: true, mode: 0o700 });
const [db, storeDb] = [openDatabase(join(data, "articles.db")), openDatabase(join(data, "articles.db"))];
const app = createApp({ adminToken: process.env.ADMIN_TOKEN || undefined, db, store: sqliteStore({ db: storeDb }) });

await serve(app, {
  workers: Number(process.env.WORKERS || 1),
  onStop() {
    storeDb.close();
    closeDatabase(db);
  },
});
