// What the features share. Limits and idempotency keys are in the store, so every worker sees the same.
import { openDatabase } from "../common/database.ts";
import { settings } from "./settings.ts";

export const { sql, store, closeDatabase } = openDatabase(settings.DATA_DIR, new URL("migrations/", import.meta.url));
