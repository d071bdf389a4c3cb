/** Constants and helpers for entries, which every kind of log shares. */
import { utf8Length } from "../../router/internal/mod.ts";

/** The bytes that are added to an entry's size, besides its topic and its text. */
export const ENTRY_OVERHEAD = 128;
/** How long an idle log keeps its end position, after its last message has expired. */
export const END_KEPT_FOR = 30 * 86_400_000;
export const ID_LENGTH = 20;

export function sizeOf({ topic, text }: { readonly topic: string; readonly text: string }): number {
  return ENTRY_OVERHEAD + utf8Length(topic) + utf8Length(text);
}

export function randomId(): string {
  // A UUID is quicker to get than random bytes. These slices skip its fixed version and variant digits.
  const uuid = crypto.randomUUID();
  return uuid.slice(0, 8) + uuid.slice(24);
}
