import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createTransport } from "nodemailer";
import { settings } from "./settings.ts";

/** Without SMTP_URL, the mail goes to a file in the outbox. */
export async function sendMail(to: string, subject: string, text: string) {
  const mail = { from: settings.MAIL_FROM ?? "site@localhost", to, subject, text };
  if (settings.SMTP_URL) return void await createTransport(settings.SMTP_URL).sendMail(mail);

  const { message } = await createTransport({ streamTransport: true }).sendMail(mail);
  const outbox = join(settings.DATA_DIR, "outbox");
  const path = join(outbox, `${Date.now()}-${crypto.randomUUID()}.eml`);
  await mkdir(outbox, { recursive: true });
  await writeFile(path, message);
  console.log(`There is no SMTP_URL, so a mail went to ${path}${settings.isDeveloping ? `\n\n${text}` : ""}`);
}
