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
import { HttpError } from "../../mod.ts";
import { builtin } from "../../router/internal/mod.ts";
import { type Cost, fromPhc, memoryOf, type PasswordHash, toPhc } from "./phc.ts";
import { deriveKey, inTurn } from "./scrypt.ts";

const COST: Cost = { ln: 17, r: 8, p: 1 };
const [SALT_SIZE, KEY_SIZE] = [16, 32];
const MAX_LENGTH = 1024;

/** A decoy to check in place of a missing hash, so that timing does not reveal who has an account. */
const DECOY: PasswordHash = { ...COST, salt: new Uint8Array(SALT_SIZE), key: new Uint8Array(KEY_SIZE) };

let hasWarned = false;

/** The options of {@linkcode hashPassword} and {@linkcode verifyPassword}. */
export interface PasswordOptions {
  /** An abort takes the call out of the queue, and rejects it with the reason. A hash that has begun still finishes. */
  readonly signal?: AbortSignal;
}

/**
 * Hashes a password with a new salt. Store the result: it holds the salt and the cost too.
 *
 * @throws An `HttpError`: 422 for more than 1,024 characters, and 503 while too many hashes are waiting.
 */
export function hashPassword(password: string, options?: PasswordOptions): Promise<string>;
/** Hashes a password with a new salt. This form can be given to `map`. */
export function hashPassword(password: string): Promise<string>;
export async function hashPassword(password: string, options?: PasswordOptions): Promise<string> {
  checkArguments("hash", password, options);
  if (password.length > MAX_LENGTH) throw new HttpError(422, `A password may have at most ${MAX_LENGTH} characters`);
  const salt = crypto.getRandomValues(new Uint8Array(SALT_SIZE));
  const key = await inTurn(options?.signal, () => deriveKey(normalized(password), salt, KEY_SIZE, COST));
  return toPhc({ ...COST, salt, key });
}

/**
 * Tells whether a password is the one that was hashed.
 *
 * @param hash What `hashPassword` gave. For an unknown user give nothing: the answer is `false`, and takes as long. The
 * same holds for a hash of another kind, such as bcrypt's, and the first of those logs a warning.
 * @throws If the hash is too costly. A 503 `HttpError` while too many hashes are waiting.
 */
export async function verifyPassword(
  password: string,
  hash: string | null | undefined,
  options?: PasswordOptions,
): Promise<boolean> {
  checkArguments("verify", password, options);
  if (password.length > MAX_LENGTH) return false;
  const stored = (hash ? fromPhc(hash) : undefined) ?? DECOY;
  if (hash && stored === DECOY) warnOfOtherKind();
  return await inTurn(options?.signal, async () => {
    // Other libraries hash a password as it was typed.
    for (const spelling of new Set([normalized(password), password])) {
      const key = await deriveKey(spelling, stored.salt, stored.key.length, stored);
      if (builtin("crypto").timingSafeEqual(key, stored.key) && stored !== DECOY) return true;
    }
    return false;
  });
}

/**
 * Tells whether a hash is weaker than a new one would be, or of another kind. Ask after a login, when you have the
 * password to hash again.
 *
 * @throws If the hash is too costly.
 */
export function needsRehash(hash: string): boolean {
  const stored = fromPhc(hash);
  return !stored || memoryOf(stored) < memoryOf(COST) || stored.salt.length < SALT_SIZE || stored.key.length < KEY_SIZE;
}

/** Keyboards may produce different code points for the same letter. */
function normalized(password: string): string {
  return password.normalize("NFKC");
}

/** The warning does not quote the hash: it may be a password that was passed in the hash's place. */
function warnOfOtherKind(): void {
  if (hasWarned) return;
  hasWarned = true;
  console.warn(
    "verifyPassword got a hash that is not of the form $scrypt$ln=…,r=…,p=…$salt$hash, so no password matches it. " +
      "Check such a hash with the library that made it, and then store a new one from hashPassword.",
  );
}

function checkArguments(action: string, password: unknown, options: unknown): void {
  if (typeof password !== "string") throw new TypeError(`Cannot ${action} the password: it is not a string`);
  if (options instanceof AbortSignal) {
    throw new TypeError(`Cannot ${action} the password: give the signal as { signal }`);
  }
}
