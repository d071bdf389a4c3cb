import { z } from "zod";
import { readSettings, ServerSettings } from "../common/environment.ts";

export const settings = readSettings(ServerSettings.extend({ ADMIN_KEY: z.string().min(32) }));
