/** What a response's headers tell a shared cache (RFC 9111, section 5.2, and RFC 9213). */
import { type Directive, directivesOf } from "../response/cache_control.ts";

/** Matches a `CDN-Cache-Control` that is surely well formed. Any other value can only shorten a lifetime. */
const PLAIN_FIELD = /^[a-z-]+(?:=\d+)?(?:\s*,\s*[a-z-]+(?:=\d+)?)*$/;

type Field = Directive[];

export class Directives {
  readonly #general: Field;
  readonly #cdn: Field;
  readonly #surrogate: Field;
  readonly #cdnIsPlain: boolean;

  constructor(headers: Headers) {
    const cdn = headers.get("cdn-cache-control") ?? "";
    this.#general = directivesOf(headers.get("cache-control"));
    this.#cdn = directivesOf(cdn);
    this.#surrogate = directivesOf(headers.get("surrogate-control"));
    this.#cdnIsPlain = PLAIN_FIELD.test(cdn);
  }

  /** Whether any of the fields has any of these directives. */
  has(...names: string[]): boolean {
    return [this.#general, this.#cdn, this.#surrogate].some((field) => field.some(({ name }) => names.includes(name)));
  }

  /** The lifetime in milliseconds, if one is stated. */
  get lifetime(): number | undefined {
    const [general, cdn] = [this.#general, this.#cdn].map((field) =>
      duration(field, "s-maxage") ?? duration(field, "max-age")
    );
    return cdn !== undefined && this.#cdnIsPlain && general !== 0 ? cdn : least(general, cdn);
  }

  /** `Surrogate-Control` may be meant for another device, so it only ever shortens a lifetime. */
  get ceiling(): number | undefined {
    return duration(this.#surrogate, "max-age");
  }

  /** `stale-while-revalidate`, if stated: how long the stale response may be served during a refresh (RFC 5861). */
  get grace(): number | undefined {
    return duration(this.#cdn, "stale-while-revalidate") ?? duration(this.#general, "stale-while-revalidate");
  }
}

/** If a directive is repeated, the least value counts. A malformed value counts as 0 (section 4.2.1). */
function duration(field: Field, wanted: string): number | undefined {
  return least(...field.filter(({ name }) => name === wanted).map(({ value }) => toMilliseconds(value) ?? 0));
}

/** Reads delta-seconds (section 1.2.2). */
export function toMilliseconds(seconds = ""): number | undefined {
  return /^\d+$/.test(seconds) ? Math.min(Number(seconds), 2 ** 31) * 1000 : undefined;
}

function least(...values: (number | undefined)[]): number | undefined {
  const stated = values.filter((value) => value !== undefined);
  return stated.length > 0 ? Math.min(...stated) : undefined;
}
