/** What every log agrees on about its entries. */
import { utf8Length } from "../../router/internal/mod.ts";

/** What an entry counts for besides its topic and its text. */
export const ENTRY_OVERHEAD = 128;
/** How long a log that nobody writes to remembers where it ends, after its last message has gone. */
export const END_KEPT_FOR = 30 * 86_400_000;
export const ID_LENGTH = 20;

export function sizeOf({ topic, text }: { readonly topic: string; readonly text: string }): number {
  return ENTRY_OVERHEAD + utf8Length(topic) + utf8Length(text);
}

export function randomId(): string {
  // A UUID is quicker to get than random bytes. These are digits of it that are all random.
  const uuid = crypto.randomUUID();
  return uuid.slice(0, 8) + uuid.slice(24);
}
