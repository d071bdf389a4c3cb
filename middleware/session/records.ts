/** The records in a store. docs/formats.md describes them. Every field holds JSON. */
import { base64url } from "jose";
import { utf8Length } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";
import type { Contents, Draft, Kept } from "./keeper.ts";
import type { SessionRecord } from "./session_store.ts";

/** A login with its own terms has format 2, so that a release which cannot enforce them rejects it. */
const [PLAIN, WITH_TERMS] = ["1", "2"];
export const [VALUE, FLASH] = ["data:", "flash:"];
/** The bound on a session's values and flashes. The other fields do not count, so a full session can still log in. */
export const MAX_SIZE = 64 * 1024;

/** The refusal of a write. The store has not failed. */
export class SessionTooLarge extends RangeError {
  constructor(size: number) {
    super(`Cannot keep the session: it takes ${size} bytes, and ${MAX_SIZE} fit`);
  }
}

/** A session's record, as it was read. */
export interface Recorded extends Kept {
  /** The `grant` in the user's record at the login. The session is valid only while that record has the same one. */
  readonly grant: string | undefined;
}

export function randomId(): string {
  return base64url.encode(crypto.getRandomValues(new Uint8Array(32)));
}

export function isId(text: string): boolean {
  return /^[\w-]{43}$/.test(text);
}

/** `scope` is the cookie's name, so that an id from one `sessions()` means nothing to another on the same store. */
export function keyOf(kind: "session" | "user", scope: string, id: string): string {
  return `${kind}:${sha256([JSON.stringify([scope, id])], "base64url")}`;
}

export function toRecord({ user, terms, values, flashes }: Contents, now: number, grant?: string): SessionRecord {
  const record: Record<string, string> = { v: terms ? WITH_TERMS : PLAIN, created: `${now}`, seen: `${now}` };
  if (user !== undefined) Object.assign(record, { user: JSON.stringify(user), grant });
  if (terms) record.terms = JSON.stringify(terms);
  for (const [key, text] of values) record[VALUE + key] = text;
  for (const [id, message] of flashes) record[FLASH + id] = JSON.stringify(message);
  return record;
}

export function newUserRecord(): SessionRecord {
  return { v: PLAIN, grant: JSON.stringify(randomId()) };
}

/** Only the fields that this request has touched, so that it does not undo a parallel request's changes. */
export function changesOf(found: Kept, { written, values, flashes }: Draft): Record<string, string | null> {
  const changes: Record<string, string | null> = {};
  for (const key of written) changes[VALUE + key] = values.get(key) ?? null;
  for (const id of found.flashes.keys()) if (!flashes.has(id)) changes[FLASH + id] = null;
  for (const [id, message] of flashes) if (!found.flashes.has(id)) changes[FLASH + id] = JSON.stringify(message);
  return changes;
}

export function withChanges(record: SessionRecord, changes: Readonly<Record<string, string | null>>): SessionRecord {
  return Object.fromEntries(
    Object.entries({ ...record, ...changes }).filter((field): field is [string, string] => field[1] !== null),
  );
}

/**
 * The error for a change that grows a session past its bound. A store checks this in its atomic step, since parallel
 * requests each see only their own writes. ../store/redis/session_scripts.ts has the same in Lua.
 */
export function overflowOf(before: SessionRecord, after: SessionRecord): SessionTooLarge | undefined {
  const size = sizeOf(after);
  return size > MAX_SIZE && size > sizeOf(before) ? new SessionTooLarge(size) : undefined;
}

function sizeOf(record: SessionRecord): number {
  const counted = Object.keys(record).filter((name) => name.startsWith(VALUE) || name.startsWith(FLASH));
  return counted.reduce((size, name) => size + utf8Length(name) + utf8Length(record[name]), 0);
}

export function fromRecord(record: SessionRecord): Recorded {
  if (record.v !== PLAIN && record.v !== WITH_TERMS) {
    throw new TypeError(`A session's record has the format ${record.v}, not ${PLAIN} or ${WITH_TERMS}`);
  }
  const values = new Map<string, string>();
  const flashes: [id: string, message: string][] = [];
  for (const name of Object.keys(record)) {
    if (name.startsWith(VALUE)) values.set(name.slice(VALUE.length), record[name]);
    else if (name.startsWith(FLASH)) flashes.push([name.slice(FLASH.length), JSON.parse(record[name])]);
  }
  return {
    created: Number(record.created),
    seen: Number(record.seen),
    user: record.user === undefined ? undefined : JSON.parse(record.user),
    terms: record.terms === undefined ? undefined : JSON.parse(record.terms),
    grant: record.grant,
    values,
    flashes: new Map(flashes.sort(([a], [b]) => parseInt(a) - parseInt(b))),
  };
}

/** Whether a login depends on the record. Any visitor can create the other records. */
export function isOfLogin(record: SessionRecord): boolean {
  return "grant" in record;
}
