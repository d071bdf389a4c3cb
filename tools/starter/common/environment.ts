import process from "node:process";
import { z } from "zod";

/** The settings that every server has. `serve` reads PORT and HOST itself. */
export const ServerSettings = z.object({
  DATA_DIR: z.string().default("data"),
  WORKERS: z.union([z.literal("auto"), z.coerce.number().int().min(1)], 'Give a number, or "auto"').default(1),
  TRUSTED_PROXIES: z.string().default("loopback").transform((list) => list.split(",").map((item) => item.trim())),
  LOG_REQUESTS: z.stringbool().default(true),
});

/** Checks the environment, where an empty variable counts as missing. A mistake ends the start. */
export function readSettings<Settings>(schema: z.ZodType<Settings>) {
  const { data, error } = schema.safeParse(Object.fromEntries(Object.entries(process.env).filter(([, text]) => text)));
  if (error) throw new Error(`Correct these settings, in .env or the environment:\n${z.prettifyError(error)}`);
  return { ...data, isDeveloping: process.argv.includes("--dev") };
}
