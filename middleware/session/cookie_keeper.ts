/**
 * Format 1 of a session cookie's value is `v1.` and a compact JWE (`dir`, `A256GCM`) of a JSON object.
 * docs/middleware/sessions.md describes it.
 */
import { compactDecrypt, CompactEncrypt, errors } from "jose";
import { type Contents, type CookieChange, type Draft, isEmpty, type Keeper } from "./keeper.ts";
import { type Kept, type Lifetimes, REMOVE_COOKIE, type Renewal } from "./keeper.ts";

const VERSION = "v1.";
const HEADER = { alg: "dir", enc: "A256GCM" };
const ALLOWED = { keyManagementAlgorithms: [HEADER.alg], contentEncryptionAlgorithms: [HEADER.enc] };
/** What browsers keep of a name and a value together. */
const MAX_COOKIE_SIZE = 4096;
/** The version, the header, the nonce, the tag and the dots. */
const ENVELOPE = 84;

const encoder = new TextEncoder();

interface Opened extends Kept {
  readonly hasOldSecret: boolean;
}

/** Keeps the whole session in its cookie. */
export class CookieKeeper implements Keeper<Opened> {
  readonly #secrets: readonly string[];
  readonly #scope: string;
  readonly #room: number;
  readonly #life: Lifetimes;
  /** Made at their first use: an edge platform allows no such work while a module loads. */
  readonly #keys: CryptoKey[] = [];

  constructor(secrets: readonly string[], cookie: { scope: string; longestName: string }, life: Lifetimes) {
    this.#secrets = [...secrets];
    this.#scope = cookie.scope;
    this.#room = MAX_COOKIE_SIZE - cookie.longestName.length;
    this.#life = life;
  }

  async load(cookie: string): Promise<Opened | undefined> {
    if (!cookie.startsWith(VERSION) || cookie.length > MAX_COOKIE_SIZE) return undefined;
    for (const index of this.#secrets.keys()) {
      const key = await this.#key(index);
      try {
        const { plaintext } = await compactDecrypt(cookie.slice(VERSION.length), key, ALLOWED);
        const opened = { ...decode(plaintext), hasOldSecret: index > 0 };
        return this.#life.isLive(opened) ? opened : undefined;
      } catch (error) {
        if (!(error instanceof errors.JOSEError)) throw error;
      }
    }
    return undefined;
  }

  checkSize(contents: Contents): void {
    const now = this.#life.now();
    const size = ENVELOPE + Math.ceil(encode(contents, now, now).length * 4 / 3);
    if (size <= this.#room) return;
    throw new RangeError(
      `Cannot keep the session in a cookie: it takes ${size} bytes, and ${this.#room} fit. Keep less, or use a store`,
    );
  }

  async save(found: Opened | undefined, draft: Draft, renewal: Renewal): Promise<CookieChange | undefined> {
    const life = this.#life;
    const isDue = found && (found.hasOldSecret || life.needsRenewal(found));
    const renews = renewal === "now" || (renewal === "when due" && isDue);
    if (!draft.changed && !renews) return undefined;
    if (isEmpty(draft)) return found && REMOVE_COOKIE;
    const now = life.now();
    const created = found && !draft.rotated ? found.created : now;
    const sealed = await new CompactEncrypt(encode(draft, created, now)).setProtectedHeader(HEADER)
      .encrypt(await this.#key(0));
    return { value: VERSION + sealed, maxAge: life.left(created) };
  }

  revoke(): Promise<void> {
    return Promise.reject(new TypeError("Cannot revoke sessions that are kept in cookies: give sessions() a store"));
  }

  async #key(index: number): Promise<CryptoKey> {
    return this.#keys[index] ??= await deriveKey(this.#secrets[index], this.#scope);
  }
}

/** The cookie's name is part of the key, so that a value cannot be moved to another cookie. */
async function deriveKey(secret: string, scope: string): Promise<CryptoKey> {
  const material = await crypto.subtle.importKey("raw", encoder.encode(secret), "HKDF", false, ["deriveKey"]);
  const hkdf = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info: encoder.encode(`psi-session:${scope}`) };
  return crypto.subtle.deriveKey(hkdf, material, { name: "AES-GCM", length: 256 }, false, ["encrypt", "decrypt"]);
}

function encode({ user, values, flashes }: Contents, created: number, seen: number): Uint8Array {
  const data = Object.fromEntries(Array.from(values, ([key, text]) => [key, JSON.parse(text)]));
  return encoder.encode(JSON.stringify({ created, seen, user, data, flashes: [...flashes.values()] }));
}

function decode(plaintext: Uint8Array): Kept {
  const { created, seen, user, data, flashes } = JSON.parse(new TextDecoder().decode(plaintext));
  return {
    ...{ created, seen, user },
    values: new Map(Object.entries(data).map(([key, value]) => [key, JSON.stringify(value)])),
    flashes: new Map((flashes as string[]).map((message, index) => [String(index), message])),
  };
}
