/**
 * Accepts a valid token that was signed with a secret, without waiting: Web Crypto, and so jose, is asynchronous and
 * several times as slow. It refuses nothing. Whatever it does not accept goes to jose, which has the last word.
 */
import type { JWTPayload, JWTVerifyOptions } from "jose";
import { builtinIfAny } from "../../render/builtin.ts";
import { isOneOf } from "./credentials.ts";

/** The options that `jwt` gives to jose. */
export interface Rules extends JWTVerifyOptions {
  readonly algorithms: string[];
  readonly issuer: string[] | undefined;
  readonly audience: string[] | undefined;
  readonly requiredClaims: string[];
  /** In seconds. */
  readonly clockTolerance: number;
}

const COMPACT = /^([\w-]+)\.([\w-]+)\.([\w-]+)$/;

/** The token's claims, if jose is certain to accept it at the time `now`. */
export function acceptHmac(token: string, secret: Uint8Array, rules: Rules, now: number): JWTPayload | undefined {
  const parts = typeof token === "string" && COMPACT.exec(token);
  if (!parts) return undefined;
  try {
    const { alg, crit, b64 } = decode(parts[1]);
    if (!rules.algorithms.includes(alg as string) || crit !== undefined || b64 !== undefined) return undefined;
    const signature = builtinIfAny("crypto")!.createHmac(`sha${(alg as string).slice(2)}`, secret)
      .update(token.slice(0, token.lastIndexOf("."))).digest("base64url");
    if (!isOneOf(parts[3], [signature])) return undefined;
    const claims = decode(parts[2]);
    return isCurrent(claims, Math.floor(now / 1000), rules.clockTolerance) && isMeantForUs(claims, rules)
      ? claims
      : undefined;
  } catch {
    // The token is malformed, or the platform has no `node:crypto`.
    return undefined;
  }
}

function decode(part: string): JWTPayload {
  const bytes = atob(part.replaceAll("-", "+").replaceAll("_", "/"));
  const text = /[\x80-\xff]/.test(bytes)
    ? new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Uint8Array.from(bytes, (c) => c.charCodeAt(0)))
    : bytes;
  if (text[0] !== "{") throw new SyntaxError("A part of the token is not a JSON object");
  return JSON.parse(text);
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
