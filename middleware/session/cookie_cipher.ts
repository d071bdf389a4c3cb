/** Encrypts a session's cookie as a compact JWE (`dir`, `A256GCM`), under keys that HKDF makes of the secrets. */
import { compactDecrypt, CompactEncrypt, errors } from "jose";
import type { Eventually } from "../../router/internal/eventually.ts";
import { builtin, builtinIfAny, toBytes } from "../../router/internal/mod.ts";

const HEADER = { alg: "dir", enc: "A256GCM" };
const ALLOWED = { keyManagementAlgorithms: [HEADER.alg], contentEncryptionAlgorithms: [HEADER.enc] };
/** `HEADER` as it stands in a JWE. */
const PROTECTED = "eyJhbGciOiJkaXIiLCJlbmMiOiJBMjU2R0NNIn0";
/** What `encrypt` writes: that header, no key, the nonce, the ciphertext and the tag. */
const OWN_FORM = new RegExp(`^${PROTECTED}\\.\\.([\\w-]{16})\\.([\\w-]+)\\.([\\w-]{22})$`);

const decoder = new TextDecoder();
const AUTHENTICATED = toBytes(PROTECTED);

export interface Decrypted {
  readonly text: string;
  /** Whether a secret other than the first decrypted the cookie. */
  readonly hasOldSecret: boolean;
}

interface Key {
  readonly bytes: Uint8Array;
  readonly webKey: CryptoKey;
}

export class CookieCipher {
  readonly #secrets: readonly string[];
  readonly #scope: string;
  /** The keys are derived at first use: an edge platform allows no such work while a module loads. */
  #keys: readonly Key[] | undefined;

  constructor(secrets: readonly string[], scope: string) {
    this.#secrets = [...secrets];
    this.#scope = scope;
  }

  async encrypt(plaintext: Uint8Array): Promise<string> {
    const [{ webKey }] = await this.#derive();
    return await new CompactEncrypt(plaintext).setProtectedHeader(HEADER).encrypt(webKey);
  }

  /** `node:crypto` decrypts a valid cookie synchronously, and several times as fast. Any other cookie goes to jose. */
  decrypt(jwe: string): Eventually<Decrypted | undefined> {
    const parts = builtinIfAny("crypto") && OWN_FORM.exec(jwe);
    for (let index = 0; parts && index < (this.#keys?.length ?? 0); index++) {
      const text = decryptNow(parts, this.#keys![index].bytes);
      if (text !== undefined) return { text, hasOldSecret: index > 0 };
    }
    return this.#decryptWithJose(jwe);
  }

  async #decryptWithJose(jwe: string): Promise<Decrypted | undefined> {
    for (const [index, { webKey }] of (await this.#derive()).entries()) {
      try {
        const { plaintext } = await compactDecrypt(jwe, webKey, ALLOWED);
        return { text: decoder.decode(plaintext), hasOldSecret: index > 0 };
      } catch (error) {
        if (!(error instanceof errors.JOSEError)) throw error;
      }
    }
    return undefined;
  }

  async #derive(): Promise<readonly Key[]> {
    return this.#keys ??= await Promise.all(this.#secrets.map((secret) => deriveKey(secret, this.#scope)));
  }
}

function decryptNow([, nonce, ciphertext, tag]: readonly string[], key: Uint8Array): string | undefined {
  const bytesOf = (text: string) => builtin("buffer").Buffer.from(text, "base64url");
  try {
    const decipher = builtin("crypto").createDecipheriv("aes-256-gcm", key, bytesOf(nonce), { authTagLength: 16 });
    const plaintext = decipher.setAAD(AUTHENTICATED).setAuthTag(bytesOf(tag)).update(bytesOf(ciphertext));
    // `final` throws unless the tag is right.
    const rest = decipher.final();
    return rest.length === 0 ? decoder.decode(plaintext) : undefined;
  } catch {
    return undefined;
  }
}

/** The cookie's name is part of the key, so that a value cannot be moved to another cookie. */
async function deriveKey(secret: string, scope: string): Promise<Key> {
  const material = await crypto.subtle.importKey("raw", toBytes(secret), "HKDF", false, ["deriveBits"]);
  const hkdf = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info: toBytes(`psi-session:${scope}`) };
  const bytes = new Uint8Array(await crypto.subtle.deriveBits(hkdf, material, 256));
  return { bytes, webKey: await crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]) };
}
