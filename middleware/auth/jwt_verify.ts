/** Finds the key that signed a token, when the token does not say which. */
import { decodeProtectedHeader, errors, type JWTPayload, jwtVerify, type JWTVerifyOptions } from "jose";
import type { Keys } from "./jwt_keys.ts";

/** How many keys one token is tried against. */
const MAX_CANDIDATES = 10;

export async function verifyToken(token: string, keys: Keys, rules: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return await verifyWithAny(token, keys, rules);
  } catch (error) {
    // Without a `kid`, a new key shows only as a wrong signature.
    const keyMayBeNew = error instanceof errors.JWKSNoMatchingKey ||
      (error instanceof errors.JWSSignatureVerificationFailed &&
        decodeProtectedHeader(token).kid === undefined);
    if (keyMayBeNew && await keys.renew?.()) return verifyWithAny(token, keys, rules);
    throw error;
  }
}

async function verifyWithAny(token: string, { find }: Keys, rules: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, find, rules)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    let tried = 0;
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, rules)).payload;
      } catch (failure) {
        // Try the next key after a wrong signature, or a TypeError (an unfit key). Other errors are about the token.
        if (
          failure instanceof errors.JOSEError && !(failure instanceof errors.JWSSignatureVerificationFailed)
        ) throw failure;
      }
      if (++tried === MAX_CANDIDATES) break;
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}
