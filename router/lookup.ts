import type { Findings } from "./conditions.ts";
import type { Exchange } from "./exchange.ts";
import { restoreSlashes } from "./path.ts";
import type { Endpoint } from "./table.ts";
import type { Search } from "./tree.ts";

/** The method of `all` routes and mounts. */
export const ANY_METHOD = "*";

/** One request's search for its endpoint in one router. */
export class Lookup implements Search<Endpoint>, Findings {
  readonly text: string;
  values: string[] = [];
  hostValues: string[] | undefined = undefined;
  vary: Set<string> | undefined = undefined;
  /** The methods of the routes that would have matched but for their method. */
  allowed: Set<string> | undefined = undefined;
  /** Whether any route had the path but not the method. */
  passedOver = false;
  readonly #method: string;
  readonly #ctx: Exchange;
  readonly #decoded: boolean;

  /** `text` is `ctx.path`, decoded. */
  constructor(text: string, method: string, ctx: Exchange) {
    this.text = text;
    this.#method = method;
    this.#ctx = ctx;
    this.#decoded = text !== ctx.path;
  }

  read(start: number, end: number): string {
    const piece = this.text.slice(start, end);
    return this.#decoded ? restoreSlashes(piece) : piece;
  }

  accept({ method, matcher }: Endpoint): boolean {
    const fits = method === this.#method || method === ANY_METHOD || (method === "GET" && this.#method === "HEAD");
    if (!fits) {
      this.passedOver = true;
      if (this.allowed === undefined) return false;
    }
    if (matcher !== undefined && !matcher.holds(this.#ctx.request, this.#ctx, this)) return false;
    this.allowed?.add(method);
    return fits;
  }

  /** The values for an accepted endpoint's `names`. */
  valuesFor({ matcher }: Endpoint): string[] {
    return matcher === undefined ? this.values : [...this.hostValues!, ...this.values];
  }
}
