/** A key set at a URL. jose fetches and parses it, but never backs off, so this file decides when to fetch. */
import { createRemoteJWKSet, customFetch, errors, type JWTVerifyGetKey } from "jose";
import { HttpError } from "../../mod.ts";
import { report } from "../../router/internal/stdio/report.ts";

const FRESH_FOR = 600_000;
/** While fetches fail, cached keys stay in use up to this age. The limit exists because a key may be withdrawn. */
const USABLE_FOR = 3_600_000;
const COOLDOWN = 30_000;
/** Without usable keys nobody gets in, so the first retries come sooner, unless the issuer answered 429. */
const FIRST_PAUSES = [0, 1000, 2000, 4000, 8000, 16_000];

export class RemoteKeys {
  readonly #remote: ReturnType<typeof createRemoteJWKSet>;
  #fetchedAt = -Infinity;
  #triedAt = -Infinity;
  #pause = 0;
  /** How many fetches have failed in a row. */
  #failures = 0;
  #throttled = false;
  #pending: Promise<unknown> | undefined;

  constructor(url: URL) {
    this.#remote = createRemoteJWKSet(url, {
      cacheMaxAge: Infinity,
      cooldownDuration: Infinity,
      [customFetch]: async (href, init) => {
        const response = await fetch(href, init);
        if (response.status === 200) return response;
        this.#throttled = response.status === 429;
        await response.body?.cancel();
        throw new Error(`The key set's address answered ${response.status}`);
      },
    });
  }

  readonly find: JWTVerifyGetKey = async (header, token) => {
    // While fetches fail, only the request that retries waits. The others use the cached keys.
    const spared = this.#pending && this.#failures > 0 && this.#usable;
    if (since(this.#fetchedAt) >= FRESH_FOR && !spared) {
      const failure = await this.#refresh();
      if (!this.#usable) throw this.#unavailable(failure);
      if (failure) report("Cannot fetch the keys that verify tokens, so the last ones stay in use", failure);
    }
    try {
      return await this.#remote(header, token);
    } catch (error) {
      if (
        error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys
      ) throw error;
      throw this.#unavailable(error);
    }
  };

  /** Call it when no known key fits a token. Returns whether it fetched the set again, or throws a 503 if it cannot. */
  async renew(): Promise<boolean> {
    const before = this.#fetchedAt;
    const failure = await this.#refresh();
    if (this.#failures > 0) throw this.#unavailable(failure);
    return this.#fetchedAt !== before;
  }

  get #usable(): boolean {
    return since(this.#fetchedAt) < USABLE_FOR;
  }

  /** Fetches unless it is too soon. Only the caller that began the fetch is given its failure, to be logged once. */
  async #refresh(): Promise<unknown> {
    if (this.#pending) return void await this.#pending;
    if (since(this.#triedAt) < this.#pause) return undefined;
    return await (this.#pending = this.#fetch().finally(() => this.#pending = undefined));
  }

  async #fetch(): Promise<unknown> {
    this.#throttled = false;
    try {
      await this.#remote.reload();
      this.#fetchedAt = Date.now();
      this.#failures = 0;
      this.#pause = COOLDOWN;
    } catch (error) {
      this.#pause = this.#usable || this.#throttled ? COOLDOWN : FIRST_PAUSES[this.#failures] ?? COOLDOWN;
      this.#failures++;
      return error;
    } finally {
      this.#triedAt = Date.now();
    }
  }

  #unavailable(cause: unknown): HttpError {
    const wait = Math.max(1, Math.ceil((this.#pause - since(this.#triedAt)) / 1000));
    const headers = { "retry-after": String(wait) };
    return new HttpError(503, "The keys that verify tokens cannot be fetched", {
      code: "jwks_unavailable",
      headers,
      cause,
    });
  }
}

/** Uses the absolute value, so that setting the clock back does not prolong a pause or a key's life. */
function since(time: number): number {
  return Math.abs(Date.now() - time);
}
