/** Copies the accounts that version 0.2 of the site kept in Redis. It changes nothing there. */
import { Buffer } from "node:buffer";
import { HttpError, type Middleware } from "@psijs/psi";
import type { Send } from "../redis.ts";
import type { Accounts } from "./accounts.ts";

/** Requests wait for the copy, so that nobody can sign up with a name that is yet to come. */
export function importAccounts(redis: Send, accounts: Accounts): Middleware {
  let copied: Promise<void> | undefined;
  const copyOnce = () =>
    copied ??= copy(redis, accounts).catch((cause) => {
      copied = undefined;
      throw new HttpError(503, "The accounts cannot be read from Redis.", { cause });
    });
  // If Redis is down now, the next request tries again.
  copyOnce().catch(() => {});
  return (next) => (request, ctx) => copyOnce().then(() => next(request, ctx));
}

async function copy(redis: Send, accounts: Accounts): Promise<void> {
  const base64 = (bytes: Buffer) => bytes.toString("base64").replaceAll("=", "");
  for (const text of await redis(["HVALS", "guestbook:accounts"]) as string[]) {
    const { name, salt, hash, picture } = JSON.parse(text);
    // The salt was used as text, and not as the bytes that it spells.
    const phc = `$scrypt$ln=14,r=8,p=5$${base64(Buffer.from(salt))}$${base64(Buffer.from(hash, "hex"))}`;
    accounts.add({ name, hash: phc, pictureType: picture?.type, pictureVersion: picture?.version });
  }
}
