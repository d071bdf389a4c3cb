/** Verifies a token, and returns its claims or throws a refusal that gives the reason. */
import { errors, type JWTPayload } from "jose";
import { type Schema, whenReady } from "../../mod.ts";
import { validate } from "../../router/insiders.ts";
import { builtinIfAny, checkCallbacks, checkCount, checkOptions, optionError } from "../../router/internal/mod.ts";
import type { Eventually } from "../../router/internal/eventually.ts";
import { checkToken } from "../options/header_options.ts";
import { challengeOf, invalidToken } from "./credentials.ts";
import { hmacAcceptor, type Rules } from "./jwt_hmac.ts";
import { hmacKeys, keySet, pairKey, secretBytes } from "./jwt_keys.ts";
import type { Fail, JwtAlgorithm, JwtKey, Keys } from "./jwt_keys.ts";
import { verifyToken } from "./jwt_verify.ts";
import { RemoteKeys } from "./remote_keys.ts";

/** The claims of a token, when no schema narrows them. Times are Unix seconds. */
export interface JwtClaims {
  /** Who issued it. */
  readonly iss?: string;
  /** Whom it is about. */
  readonly sub?: string;
  /** Whom it is for. */
  readonly aud?: string | string[];
  /** When it expires. */
  readonly exp?: number;
  /** When it becomes valid. */
  readonly nbf?: number;
  /** When it was issued. */
  readonly iat?: number;
  /** Its own id. */
  readonly jti?: string;
  /** Any other claim. */
  readonly [claim: string]: unknown;
}

/** The options of {@linkcode verifyJwt}. Give one of `secret`, `publicKey` and `jwks`. */
export interface VerifyJwtOptions<Claims = JwtClaims> {
  /** A shared secret of at least 32 bytes. */
  readonly secret?: string | Uint8Array;
  /** The public half of a key pair. */
  readonly publicKey?: JwtKey;
  /** A JSON Web Key Set, or its URL. */
  readonly jwks?: string | URL | { readonly keys: readonly object[] };
  /**
   * The only algorithms to accept. It is required with `publicKey` and `jwks`.
   * @default HS256, with a `secret`
   */
  readonly algorithms?: readonly JwtAlgorithm[];
  /** The accepted issuer, or a list of them. The `iss` claim must match one. */
  readonly issuer?: string | readonly string[];
  /** The accepted audience, or a list of them. The `aud` claim must include one. */
  readonly audience?: string | readonly string[];
  /**
   * The claims that a token must have.
   * @default `exp`
   */
  readonly requiredClaims?: readonly string[];
  /**
   * How far the issuer's clock may be from ours, in milliseconds.
   * @default five seconds
   */
  readonly leeway?: number;
  /** Checks the token's claims, and gives them their type. */
  readonly schema?: Schema<Claims>;
  /**
   * The word before the token in `Authorization`. A refusal's `WWW-Authenticate` names it too.
   * @default `Bearer`
   */
  readonly scheme?: string;
  /**
   * The name of the protected area.
   * @default `Restricted`
   */
  readonly realm?: string;
  /**
   * The clock, in Unix milliseconds.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

export const VERIFY_OPTIONS = [
  ...["secret", "publicKey", "jwks", "algorithms", "issuer", "audience", "requiredClaims", "leeway"],
  ...["schema", "scheme", "realm", "now"],
];

/** The key sets that `verifyJwt` has fetched, by URL, least recently used first. */
const remoteSets = new Map<string, Keys>();
const MAX_REMOTE_SETS = 100;

/**
 * Verifies a token and returns its claims. It is for tokens that `jwt` does not read, as in a link or a socket's
 * message.
 *
 * @throws The 401 `HttpError` that `jwt` would answer, for a bad token.
 *
 * @example
 * ```ts
 * import { signJwt, verifyJwt } from "@psijs/psi/jwt";
 *
 * const secret = crypto.getRandomValues(new Uint8Array(32));
 * const token = await signJwt({ sub: "42" }, { secret, audience: "reset", expiresIn: 60_000 });
 * console.log((await verifyJwt(token, { secret, audience: "reset" })).sub); // 42
 * ```
 */
export async function verifyJwt<Claims = JwtClaims>(token: string, options: VerifyJwtOptions<Claims>): Promise<Claims> {
  checkOptions("verifyJwt", options, VERIFY_OPTIONS);
  const { verify } = verifier(
    "verifyJwt",
    options,
    (keys) => keys instanceof RemoteKeys ? kept(String(options.jwks), keys) : keys,
  );
  return await verify(token);
}

/** Checks the options once. `verify` throws or rejects with an `HttpError` for a bad token. */
export function verifier<Claims>(
  owner: string,
  options: VerifyJwtOptions<Claims>,
  share: (keys: Keys) => Keys = (keys) => keys,
): { challenge: string; verify(token: string): Eventually<Claims> } {
  const fail = (reason: string) => optionError(owner, reason);
  const { schema, scheme = "Bearer", now = Date.now } = options;
  const rules = rulesOf(owner, options, fail);
  const keys = share(keysOf(options, rules.algorithms, fail));
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    throw fail("schema must be a Standard Schema");
  }
  checkToken(owner, "scheme", scheme);
  checkCallbacks(owner, { now });
  const acceptNow = keys.secret && builtinIfAny("crypto") && hmacAcceptor(keys.secret, rules);
  const challenge = challengeOf(owner, scheme, options.realm);

  function verify(token: string): Eventually<Claims> {
    const time = now();
    const accepted = acceptNow?.(token, time);
    if (accepted) return narrow(accepted);
    return verifyToken(token, keys, { ...rules, currentDate: new Date(time) }).then(narrow, (error) => {
      throw error instanceof errors.JOSEError ? invalidToken(challenge, explain(error), error) : error;
    });
  }

  function narrow(payload: JWTPayload): Eventually<Claims> {
    if (!schema) return payload as Claims;
    return whenReady(validate(schema, payload), (result) => {
      if (!result.problems) return result.value;
      const [{ path, message }] = result.problems;
      throw invalidToken(
        challenge,
        `The token's ${path ? `"${path}" claim is` : "claims are"} not accepted: ${message}`,
      );
    });
  }
  return { challenge, verify };
}

/** Keeps remote key sets between calls, so that each call does not fetch the set again. */
function kept(url: string, fresh: Keys): Keys {
  const keys = remoteSets.get(url) ?? fresh;
  remoteSets.delete(url);
  if (remoteSets.set(url, keys).size > MAX_REMOTE_SETS) remoteSets.delete(remoteSets.keys().next().value!);
  return keys;
}

function rulesOf(owner: string, options: VerifyJwtOptions<unknown>, fail: Fail): Rules {
  const { secret, publicKey, jwks, leeway = 5000, requiredClaims = ["exp"] } = options;
  if ([secret, publicKey, jwks].filter(Boolean).length !== 1) throw fail("it needs one of secret, publicKey and jwks");
  checkCount(owner, "leeway", leeway, 0);
  if (!Array.isArray(requiredClaims)) throw fail("requiredClaims must be an array");
  const listOf = (name: "algorithms" | "issuer" | "audience") => {
    // An unset environment variable must not turn a check off.
    if (!(name in options)) return undefined;
    const values: unknown[] = [options[name]].flat();
    if (values.length > 0 && values.every((value) => typeof value === "string" && value !== "")) {
      return values as string[];
    }
    throw fail(`${name} is given, but is empty or not text`);
  };
  const algorithms = listOf("algorithms") ?? (secret ? ["HS256"] : undefined);
  if (!algorithms) throw fail('publicKey and jwks need algorithms, such as ["RS256"]');
  return {
    algorithms,
    issuer: listOf("issuer"),
    audience: listOf("audience"),
    requiredClaims,
    clockTolerance: leeway / 1000,
  };
}

function keysOf({ secret, publicKey, jwks }: VerifyJwtOptions<unknown>, algorithms: string[], fail: Fail): Keys {
  if (secret) {
    const bytes = Uint8Array.from(secretBytes(secret, algorithms, fail));
    return { find: hmacKeys(bytes), secret: bytes };
  }
  if (jwks) return keySet(jwks, algorithms, fail);
  const key = pairKey(publicKey!, "public", algorithms, fail);
  return { find: () => key };
}

/** Claims are checked after the signature, so only the holder of a real token learns which one failed. */
function explain(error: errors.JOSEError): string {
  if (error instanceof errors.JWTExpired) return "The token has expired";
  if (!(error instanceof errors.JWTClaimValidationFailed)) return "The token is not valid";
  return `The token's "${error.claim}" claim is ${error.reason === "missing" ? "missing" : "not accepted"}`;
}
