// What the features share. Sessions, limits and topics are in the store, so every worker sees the same.
import { sessions } from "@psijs/psi/session";
import { createTopics } from "@psijs/psi/topics";
import { openDatabase } from "../common/database.ts";
import { settings } from "./settings.ts";

export const { sql, store, closeDatabase } = openDatabase(settings.DATA_DIR, new URL("migrations/", import.meta.url));
export const session = sessions({ store });
export const topics = createTopics<number>({ store });
