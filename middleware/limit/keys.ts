/** Keys and names for state that is kept in memory or in a store. */
import { optionError } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";

const DIGEST_LENGTH = 64;

export function digest(text: string): string {
  return sha256([text], "hex");
}

/** The key, or its digest if it is long. An unhashed key is always shorter than a digest, so they never collide. */
export function compactKey(key: string): string {
  if (typeof key !== "string") {
    throw new TypeError(`Cannot use ${key === null ? key : typeof key} as a key: not a string`);
  }
  return key.length < DIGEST_LENGTH ? key : digest(key);
}

/** Copies a string that will be kept. A slice of a header or a body would keep the whole original in memory. */
export function detached(key: string): string {
  return JSON.parse(JSON.stringify(key));
}

const unnamed = new WeakMap<object, Map<string, number>>();

/**
 * Checks `store` and `name`, and gives the name to use in the store. The default is `settings` plus a serial number, so
 * that equal settings get different names, and processes that run the same code get the same ones.
 */
export function nameInStore(
  owner: string,
  { store, name }: { readonly store?: object; readonly name?: string },
  method: string,
  settings: string,
): string {
  if (name !== undefined && (typeof name !== "string" || !/^[\w.-]{1,64}$/.test(name))) {
    throw optionError(owner, `name must be 1 to 64 letters, digits, "_", "." or "-", not ${JSON.stringify(name)}`);
  }
  if (store === undefined) return name ?? "";
  if (typeof (store as Record<string, unknown> | null)?.[method] !== "function") {
    throw optionError(owner, "store must come from sqliteStore, redisStore or createStore");
  }
  if (name !== undefined) return name;
  const counts = unnamed.get(store) ?? new Map<string, number>();
  const serial = (counts.get(settings) ?? 0) + 1;
  unnamed.set(store, counts.set(settings, serial));
  return `${settings}~${serial}`;
}

/** The options of everything that can keep its state in a store. */
export const STORE_OPTIONS = ["now", "store", "name"];
