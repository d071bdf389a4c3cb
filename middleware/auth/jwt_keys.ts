/** Turns the key options of `./jwt` into what jose takes, and refuses unfit ones at once. */
import { createLocalJWKSet, type JWK, type JWTVerifyGetKey } from "jose";
import { builtin } from "../../router/internal/mod.ts";
import { RemoteKeys } from "./remote_keys.ts";

/** A signature algorithm of RFC 7518 or RFC 8037. */
export type JwtAlgorithm = `${"HS" | "RS" | "PS" | "ES"}${256 | 384 | 512}` | "EdDSA" | "Ed25519";

/**
 * Node's types have no global `CryptoKey`.
 * @internal
 */
export type WebCryptoKey = Awaited<ReturnType<typeof crypto.subtle.importKey>>;

/** A public or private key: PEM text, a JSON Web Key, or a Web Crypto key. */
export type JwtKey = string | WebCryptoKey | { readonly kty?: string };

/** Where a token's key comes from. */
export interface Keys {
  readonly find: JWTVerifyGetKey;
  readonly secret?: Uint8Array;
  /** Fetches the keys again if that is due, and returns whether it did. */
  renew?(): Promise<boolean>;
}

/** Makes the error for bad configuration. */
export type Fail = (reason: string) => Error;

const HMAC = /^HS(?:256|384|512)$/;
const KEY_TYPES: Record<string, string> = {
  ...Object.fromEntries(["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"].map((name) => [name, "RSA"])),
  ...{ ES256: "P-256", ES384: "P-384", ES512: "P-521", EdDSA: "Ed25519", Ed25519: "Ed25519" },
};
/** A modulus of 2048 bits, in base64url. */
const MIN_MODULUS_LENGTH = 342;

/** Returns a secret's bytes. Throws unless it is long enough for every algorithm (RFC 7518, section 3.2). */
export function secretBytes(secret: unknown, algorithms: readonly string[], fail: Fail): Uint8Array {
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  if (!(bytes instanceof Uint8Array)) throw fail("secret must be text or bytes");
  if (String(secret).includes("-----BEGIN")) {
    throw fail("a PEM key is not a secret: give it as publicKey or privateKey");
  }
  for (const algorithm of algorithms) {
    if (!HMAC.test(algorithm)) throw fail(`a secret goes with HS256, HS384 or HS512, not ${algorithm}`);
    const least = Number(algorithm.slice(2)) / 8;
    if (bytes.length < least) throw fail(`${algorithm} needs a secret of at least ${least} bytes, not ${bytes.length}`);
  }
  return bytes;
}

/** Imports a secret once for each algorithm: jose would do it for every token. */
export function hmacKeys(bytes: Uint8Array): JWTVerifyGetKey {
  const keys: Record<string, Promise<CryptoKey>> = {};
  return ({ alg }) =>
    keys[alg!] ??= crypto.subtle.importKey(
      "raw",
      bytes as BufferSource,
      { name: "HMAC", hash: `SHA-${alg!.slice(2)}` },
      false,
      ["verify"],
    );
}

/** Prepares one half of a key pair for jose. Throws unless the key suits every algorithm. */
export function pairKey(
  key: JwtKey,
  half: "public" | "private",
  algorithms: readonly string[],
  fail: Fail,
): WebCryptoKey | JWK {
  checkAsymmetric(algorithms, fail);
  const ready = typeof key === "string" ? fromPem(key, half, fail) : key instanceof CryptoKey ? key : { ...key } as JWK;
  const { type, isPrivate, weak } = describe(ready);
  if (isPrivate !== (half === "private")) throw fail(`${half}Key is not a ${half} key`);
  if (weak) throw fail("an RSA key needs at least 2048 bits");
  const unfit = algorithms.find((algorithm) => KEY_TYPES[algorithm] !== type);
  if (unfit) throw fail(`${unfit} needs a key of type ${KEY_TYPES[unfit]}, but ${half}Key is of type ${type}`);
  return ready;
}

/** Looks up a token's key in a key set, which is given directly or by its URL. */
export function keySet(jwks: unknown, algorithms: readonly string[], fail: Fail): Keys {
  checkAsymmetric(algorithms, fail);
  const keys = (jwks as { keys?: JWK[] }).keys;
  if (Array.isArray(keys) && keys.length > 0) return { find: createLocalJWKSet({ keys }) };
  if (!/^https?:/.test(String(jwks)) || !URL.canParse(String(jwks))) throw fail("jwks must be a URL or a set of keys");
  return new RemoteKeys(new URL(String(jwks)));
}

function checkAsymmetric(algorithms: readonly string[], fail: Fail): void {
  for (const algorithm of algorithms) {
    if (Object.hasOwn(KEY_TYPES, algorithm)) continue;
    throw fail(`a key pair goes with ${Object.keys(KEY_TYPES).join(", ")}, not ${algorithm}`);
  }
}

function fromPem(text: string, half: "public" | "private", fail: Fail): JWK {
  if (text.includes("\0")) throw fail(`${half}Key has NUL characters: its file is UTF-16 or DER, not PEM in UTF-8`);
  // A key from a file or an environment variable may have a byte-order mark, indentation, or "\n" spelt out.
  const pem = text.split(/\\[rn]|[\r\n]/).map((line) => line.trim()).filter(Boolean).join("\n");
  const { createPrivateKey, createPublicKey } = builtin("crypto");
  try {
    return (half === "public" ? createPublicKey(pem) : createPrivateKey(pem)).export({ format: "jwk" }) as JWK;
  } catch (error) {
    throw fail(`${half}Key cannot be read as PEM (${(error as Error).message})`);
  }
}

function describe(key: CryptoKey | JWK): { type: string | undefined; isPrivate: boolean; weak: boolean } {
  if (!(key instanceof CryptoKey)) {
    const weak = key.kty === "RSA" && (key.n ?? "").length < MIN_MODULUS_LENGTH;
    return { type: key.crv ?? key.kty, isPrivate: key.d !== undefined, weak };
  }
  const { name, namedCurve, modulusLength } = key.algorithm as Partial<EcKeyAlgorithm & RsaKeyAlgorithm>;
  const type = modulusLength ? "RSA" : namedCurve ?? name;
  return { type, isPrivate: key.type === "private", weak: modulusLength !== undefined && modulusLength < 2048 };
}
