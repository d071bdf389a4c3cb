/**
 * Password hashes, with scrypt at the cost that OWASP recommends.
 *
 * @example
 * ```ts
 * import { hashPassword, verifyPassword } from "@psijs/psi/password";
 *
 * const hash = await hashPassword("a difference engine");
 * console.log(await verifyPassword("a difference engine", hash)); // true
 * ```
 *
 * @module
 */
import { builtin } from "../../render/builtin.ts";
import { HttpError } from "../../router/http/http_error.ts";
import { type Cost, fromPhc, memoryOf, type PasswordHash, toPhc } from "./phc.ts";
import { deriveKey } from "./scrypt.ts";

const COST: Cost = { ln: 17, r: 8, p: 1 };
const [SALT_SIZE, KEY_SIZE] = [16, 32];
const MAX_LENGTH = 1024;

/** Is checked in place of a missing hash, so that the time does not tell who has an account. */
const DECOY: PasswordHash = { ...COST, salt: new Uint8Array(SALT_SIZE), key: new Uint8Array(KEY_SIZE) };

/**
 * Hashes a password with a new salt. Store the result: it holds the salt and the cost too.
 *
 * @throws An `HttpError`: 422 for more than 1,024 characters, and 503 while too many hashes are waiting.
 */
export async function hashPassword(password: string): Promise<string> {
  checkText("hash", password);
  if (password.length > MAX_LENGTH) throw new HttpError(422, `A password may have at most ${MAX_LENGTH} characters`);
  const salt = crypto.getRandomValues(new Uint8Array(SALT_SIZE));
  return toPhc({ ...COST, salt, key: await deriveKey(password, salt, KEY_SIZE, COST) });
}

/**
 * Tells whether a password is the one that was hashed.
 *
 * @param hash What `hashPassword` gave. For an unknown user give nothing: the answer is `false`, and takes as long.
 * @throws If the hash is malformed or too costly. A 503 `HttpError` while too many hashes are waiting.
 */
export async function verifyPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  checkText("verify", password);
  if (password.length > MAX_LENGTH) return false;
  const stored = hash ? fromPhc(hash) : DECOY;
  const key = await deriveKey(password, stored.salt, stored.key.length, stored);
  return builtin("crypto").timingSafeEqual(key, stored.key) && stored !== DECOY;
}

/**
 * Tells whether a hash is weaker than a new one would be. Ask after a login, when you have the password to hash again.
 *
 * @throws If the hash is malformed or too costly.
 */
export function needsRehash(hash: string): boolean {
  const stored = fromPhc(hash);
  return memoryOf(stored) < memoryOf(COST) || stored.salt.length < SALT_SIZE || stored.key.length < KEY_SIZE;
}

function checkText(action: string, password: unknown): void {
  if (typeof password !== "string") throw new TypeError(`Cannot ${action} the password: it is not a string`);
}
