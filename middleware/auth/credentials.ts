/** What `basicAuth`, `bearerAuth` and `jwt` share (RFC 9110, section 11). */
import { type Context, HttpError, type MiddlewareDocs } from "../../mod.ts";
import { checkHeaderValue } from "../options/header_options.ts";

/** The text after `scheme` in the `Authorization` header. Pass `scheme` in lower case. */
export function credentialsOf(request: Request, ctx: Context, scheme: string): string | undefined {
  const header = ctx.header("authorization", request);
  if (header?.[scheme.length] !== " " || header.slice(0, scheme.length).toLowerCase() !== scheme) return undefined;
  return header.slice(scheme.length).trimStart();
}

/** The start of a `WWW-Authenticate` value. */
export function challengeOf(owner: string, scheme: string, realm: string = "Restricted"): string {
  checkHeaderValue(owner, "realm", realm);
  return `${scheme} realm="${realm.replace(/["\\]/g, "\\$&")}"`;
}

export function missingToken(challenge: string): HttpError {
  return new HttpError(401, "A token is required", {
    code: "missing_token",
    headers: { "www-authenticate": challenge },
  });
}

/** The refusal of RFC 6750, section 3.1. */
export function invalidToken(challenge: string, detail: string, cause?: unknown): HttpError {
  const headers = { "www-authenticate": `${challenge}, error="invalid_token"` };
  return new HttpError(401, detail, { code: "invalid_token", headers, cause });
}

/** Whether `given` is one of the secrets. Timing depends only on its length and on the number of secrets. */
export function isOneOf(given: string, secrets: readonly string[]): boolean {
  let found = 0;
  for (const secret of secrets) {
    let difference = given.length ^ secret.length;
    for (let i = 0; i < given.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
    found |= Number(difference === 0);
  }
  return found === 1;
}

/** For the OpenAPI document of a route behind a guard. */
export const GUARD_DOCS: MiddlewareDocs = {
  responses: {
    401: {
      description: "The credentials are missing or wrong",
      headers: { "www-authenticate": "How to authenticate." },
    },
  },
};
