import { z } from "zod";
import { readSettings, ServerSettings } from "../common/environment.ts";

export const settings = readSettings(
  ServerSettings.extend({
    SECRET: z.string().min(32),
    SMTP_URL: z.url({ protocol: /^smtps?$/ }).optional(),
    MAIL_FROM: z.string().optional(),
    SITE_URL: z.url({ protocol: /^https?$/ }).optional(),
  }).refine((given) => !given.SMTP_URL || (given.MAIL_FROM && given.SITE_URL), "SMTP_URL needs MAIL_FROM and SITE_URL"),
);
