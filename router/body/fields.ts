import { malformed } from "./refusals.ts";

/** One named value of a form, a query or a header list. */
export type Field = readonly [name: string, value: string | File];

const MAX_FIELDS = 10_000;

/** A hidden input of this name is filled in by the browser with the form's encoding. */
export const CHARSET_FIELD = "_charset_";

/** Throws if a form that has `count` fields cannot take another. */
export function checkRoomForField(count: number, subject: string): void {
  if (count >= MAX_FIELDS) throw malformed(`${subject} has more fields than the limit of ${MAX_FIELDS}`);
}
