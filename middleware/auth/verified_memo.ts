import { Memo } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";

/** How many characters of credentials are remembered. Past that, all are forgotten. */
const MAX_SIZE = 2_000_000;

/**
 * Caches the contents of verified cookies and tokens, so that a repeat costs only a hash. The cache is keyed by digest,
 * so it holds no usable credential, and a look-up's timing reveals nothing about one.
 */
export class VerifiedMemo<Contents> {
  readonly #byDigest = new Memo<string, Contents>(MAX_SIZE);

  /** Requests share the contents, so callers must never change them, and must check their expiry each time. */
  entryFor(credential: string): { readonly known: Contents | undefined; keep(contents: Contents): Contents } {
    const digest = sha256([credential], "hex");
    return {
      known: this.#byDigest.get(digest),
      keep: (contents) => this.#byDigest.set(digest, contents, credential.length),
    };
  }
}
