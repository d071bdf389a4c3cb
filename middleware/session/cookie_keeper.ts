/**
 * A session cookie's value is `v1.` and a compact JWE (`dir`, `A256GCM`) of a JSON object. A login with its own terms
 * starts with `v2.`, so that a release which cannot enforce them rejects it. See docs/formats.md.
 */
import { whenReady } from "../../mod.ts";
import type { Eventually } from "../../router/internal/eventually.ts";
import { toBytes } from "../../router/internal/mod.ts";
import { VerifiedMemo } from "../auth/verified_memo.ts";
import { CookieCipher, type Decrypted } from "./cookie_cipher.ts";
import { flashId, kindOf, USUAL_KIND } from "./flashes.ts";
import { cookieFor, isEmpty, REMOVE_COOKIE } from "./keeper.ts";
import type { Contents, CookieChange, Draft, Keeper, Kept, Lifetimes, Renewal } from "./keeper.ts";

const [PLAIN, WITH_TERMS] = ["v1.", "v2."];
/** The browsers' limit on a cookie's name and value together. */
const MAX_COOKIE_SIZE = 4096;
/** The length of the version, the header, the nonce, the tag and the dots. */
const ENVELOPE = 84;

interface Opened extends Kept {
  readonly hasOldSecret: boolean;
}

/** Keeps the whole session in its cookie. */
export class CookieKeeper implements Keeper<Opened> {
  readonly #cipher: CookieCipher;
  readonly #room: number;
  readonly #life: Lifetimes;
  readonly #memo = new VerifiedMemo<Opened>();

  constructor(secrets: readonly string[], cookie: { scope: string; longestName: string }, life: Lifetimes) {
    this.#cipher = new CookieCipher(secrets, cookie.scope);
    this.#room = MAX_COOKIE_SIZE - cookie.longestName.length;
    this.#life = life;
  }

  load(cookie: string): Eventually<Opened | undefined> {
    if (!(cookie.startsWith(PLAIN) || cookie.startsWith(WITH_TERMS)) || cookie.length > MAX_COOKIE_SIZE) {
      return undefined;
    }
    const { known, keep } = this.#memo.entryFor(cookie);
    const opened = known ??
      whenReady(this.#cipher.decrypt(cookie.slice(PLAIN.length)), (plain) => plain && keep(decode(plain)));
    return whenReady(opened, (opened) => opened && this.#life.isLive(opened) ? opened : undefined);
  }

  checkSize(contents: Contents): void {
    const now = this.#life.now();
    const size = ENVELOPE + Math.ceil(encode(contents, now, now).length * 4 / 3);
    if (size <= this.#room) return;
    throw new RangeError(
      `Cannot keep the session in a cookie: it takes ${size} bytes, and ${this.#room} fit. Keep less, or use a store`,
    );
  }

  save(found: Opened | undefined, draft: Draft, renewal: Renewal): Eventually<CookieChange | undefined> {
    const life = this.#life;
    const isDue = found && (found.hasOldSecret || life.needsRenewal(found));
    const renews = renewal === "now" || (renewal === "when due" && isDue);
    if (!draft.changed && !renews) return undefined;
    if (isEmpty(draft)) return found && REMOVE_COOKIE;
    const [now, { terms }] = [life.now(), draft];
    const created = found && !draft.rotated ? found.created : now;
    return this.#cipher.encrypt(encode(draft, created, now))
      .then((jwe) => cookieFor((terms ? WITH_TERMS : PLAIN) + jwe, life.left(created, terms), terms));
  }

  revoke(): Promise<void> {
    return Promise.reject(new TypeError("Cannot revoke sessions that are kept in cookies: give sessions() a store"));
  }
}

function encode({ user, terms, values, flashes }: Contents, created: number, seen: number): Uint8Array {
  const data = Object.fromEntries(Array.from(values, ([key, text]) => [key, JSON.parse(text)]));
  const all = Array.from(flashes.keys(), kindOf);
  const kinds = all.some((kind) => kind !== USUAL_KIND) ? all : undefined;
  return toBytes(JSON.stringify({ created, seen, user, terms, data, flashes: [...flashes.values()], kinds }));
}

function decode({ text, hasOldSecret }: Decrypted): Opened {
  const { created, seen, user, terms, data, flashes, kinds } = JSON.parse(text);
  const values = new Map<string, string>();
  for (const key of Object.keys(data)) values.set(key, JSON.stringify(data[key]));
  const numbered = (flashes as string[])
    .map((message, index): [string, string] => [flashId(String(index), kinds?.[index] ?? USUAL_KIND), message]);
  return { created, seen, user, terms, values, flashes: new Map(numbered), hasOldSecret };
}
