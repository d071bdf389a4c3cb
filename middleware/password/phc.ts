/** Format 1 of a password hash: the PHC string `$scrypt$ln=17,r=8,p=1$SALT$HASH`, in base64 without padding. */
import { fromBase64, toBase64 } from "../../router/internal/mod.ts";

/** scrypt's parameters. Its N is 2 to the power of `ln`. */
export interface Cost {
  readonly ln: number;
  readonly r: number;
  readonly p: number;
}

export interface PasswordHash extends Cost {
  readonly salt: Uint8Array;
  readonly key: Uint8Array;
}

/** A stored hash may ask for twice the memory of a new one, and eight times the work. */
export const MAX_MEMORY = 2 ** 28;
const MAX_WORK = 2 ** 30;

const PHC = /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9]\d?)\$([A-Za-z\d+/]{6,86})\$([A-Za-z\d+/]{22,86})$/;

export function memoryOf({ ln, r }: Cost): number {
  return 128 * r * 2 ** ln;
}

export function toPhc({ ln, r, p, salt, key }: PasswordHash): string {
  const encode = (bytes: Uint8Array) => toBase64(bytes).replaceAll("=", "");
  return `$scrypt$ln=${ln},r=${r},p=${p}$${encode(salt)}$${encode(key)}`;
}

/** Gives nothing for text of another form, such as a bcrypt hash. */
export function fromPhc(text: string): PasswordHash | undefined {
  if (typeof text !== "string") throw new TypeError("Cannot read the password hash: it is not a string");
  const match = PHC.exec(text);
  // Valid base64 never has a length of 4n + 1.
  if (!match || match.slice(4).some(({ length }) => length % 4 === 1)) return undefined;
  const [ln, r, p] = match.slice(1, 4).map(Number);
  const hash = { ln, r, p, salt: fromBase64(match[4]), key: fromBase64(match[5]) };
  // RFC 7914 also requires N to be below 2 ** (16 * r).
  if (memoryOf(hash) <= MAX_MEMORY && memoryOf(hash) * p <= MAX_WORK && ln < 16 * r) return hash;
  throw new RangeError(`Cannot use the password hash: its cost of ln=${ln},r=${r},p=${p} is past the limit`);
}
