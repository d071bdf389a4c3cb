/**
 * A synchronous fast path for tokens signed with a secret. Web Crypto, and so jose, is asynchronous and several times
 * as slow. This path refuses nothing: any token that it does not accept goes to jose, which decides.
 */
import type { JWTPayload, JWTVerifyOptions } from "jose";
import { builtin } from "../../router/internal/mod.ts";
import { isOneOf } from "./credentials.ts";
import { VerifiedMemo } from "./verified_memo.ts";

/** The options that `jwt` gives to jose. */
export interface Rules extends JWTVerifyOptions {
  readonly algorithms: string[];
  readonly issuer: string[] | undefined;
  readonly audience: string[] | undefined;
  readonly requiredClaims: string[];
  /** In seconds. */
  readonly clockTolerance: number;
}

const COMPACT = /^(([\w-]+)\.([\w-]+))\.([\w-]+)$/;

/** Makes a function that returns a token's claims only if jose is certain to accept the token at the time `now`. */
export function hmacAcceptor(secret: Uint8Array, rules: Rules): (token: string, now: number) => JWTPayload | undefined {
  const memo = new VerifiedMemo<string>();
  return (token, now) => {
    try {
      const { known, keep } = memo.entryFor(token);
      // Parse every time, so that requests never share a claims object.
      const claims = JSON.parse(known ?? keep(signedPayload(token, secret, rules.algorithms)));
      const isValid = isCurrent(claims, Math.floor(now / 1000), rules.clockTolerance) && isMeantForUs(claims, rules);
      return isValid ? claims : undefined;
    } catch {
      return undefined;
    }
  };
}

/** Throws unless the token is well formed and well signed. */
function signedPayload(token: string, secret: Uint8Array, algorithms: readonly string[]): string {
  const [, signed, header, payload, signature] = COMPACT.exec(token)!;
  const { alg, crit, b64 } = JSON.parse(decode(header));
  if (!algorithms.includes(alg) || crit !== undefined || b64 !== undefined) throw new Error("The header is unusual");
  const expected = builtin("crypto").createHmac(`sha${alg.slice(2)}`, secret).update(signed).digest("base64url");
  if (!isOneOf(signature, [expected])) throw new Error("The signature is wrong");
  return decode(payload);
}

function decode(part: string): string {
  const bytes = atob(part.replaceAll("-", "+").replaceAll("_", "/"));
  const text = /[\x80-\xff]/.test(bytes)
    ? new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Uint8Array.from(bytes, (c) => c.charCodeAt(0)))
    : bytes;
  if (text[0] !== "{") throw new SyntaxError("A part of the token is not a JSON object");
  return text;
}

function isCurrent({ iat = 0, nbf = -Infinity, exp = Infinity }: JWTPayload, now: number, leeway: number): boolean {
  return typeof iat === "number" && typeof nbf === "number" && typeof exp === "number" &&
    nbf <= now + leeway && exp > now - leeway;
}

function isMeantForUs(claims: JWTPayload, { issuer, audience, requiredClaims }: Rules): boolean {
  const { iss, aud } = claims;
  return requiredClaims.every((name) => Object.hasOwn(claims, name)) && (!issuer || issuer.includes(iss!)) &&
    (!audience || audience.some((ours) => Array.isArray(aud) ? aud.includes(ours) : aud === ours));
}
