/** Writes a Content-Security-Policy, and makes its nonces. */
import { optionError, toBase64Url } from "../../router/internal/mod.ts";

/**
 * Directives such as `script-src`, with their sources. `false` removes a directive, and `'nonce'` stands for the
 * request's nonce.
 */
export type CspDirectives = Readonly<Record<string, readonly string[] | false>>;

const NONCE = "'nonce'";
const NONCE_BYTES = 18;
const SOURCE = /^[!-+\--:<-~]+$/;
const BARE_KEYWORD = /^(?:self|none|nonce|strict-dynamic|report-sample|(?:wasm-)?unsafe-[a-z]+|sha\d{3}-.*)$/;

const DEFAULTS: CspDirectives = {
  "default-src": ["'self'"],
  "script-src": ["'self'", NONCE],
  "style-src": ["'self'", NONCE],
  "img-src": ["'self'", "data:"],
  "object-src": ["'none'"],
  "base-uri": ["'self'"],
  "form-action": ["'self'"],
  "frame-ancestors": ["'self'"],
};

/** The default policy with these changes, split at each place where the nonce goes. */
export function policyPieces(changes: CspDirectives): string[] {
  const fail = (reason: string) => optionError("secureHeaders", reason);
  if (typeof changes !== "object" || changes === null) throw fail("a policy must be an object of directives, or false");
  const directives = [];
  for (const [name, sources] of Object.entries({ ...DEFAULTS, ...changes })) {
    if (!/^[a-z][a-z-]*$/.test(name)) throw fail(`"${name}" is not a directive such as "script-src"`);
    if (sources === false) continue;
    if (!Array.isArray(sources)) throw fail(`${name} must be an array of sources, or false`);
    for (const source of sources) {
      if (typeof source !== "string" || !SOURCE.test(source)) {
        throw fail(`${JSON.stringify(source)} in ${name} is not one source`);
      }
      if (BARE_KEYWORD.test(source)) throw fail(`${source} in ${name} needs its quotes: "'${source}'"`);
    }
    directives.push([name, ...sources].join(" "));
  }
  return directives.join("; ").split(NONCE);
}

let pool = "";

/** 144 random bits in base64url. Nonces are generated in batches, since on Node one call costs more than a request. */
export function newNonce(): string {
  if (pool === "") pool = toBase64Url(crypto.getRandomValues(new Uint8Array(NONCE_BYTES * 64)));
  const nonce = pool.slice(0, NONCE_BYTES / 3 * 4);
  pool = pool.slice(nonce.length);
  return nonce;
}
