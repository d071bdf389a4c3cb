import type { Exchange, Found } from "../context/exchange.ts";
import { joinPatterns, type Scope } from "../context/scope.ts";
import type { Captures } from "../match/captures.ts";
import type { Params } from "../match/params.ts";
import type { Search } from "../match/tree.ts";
import type { Responses } from "../types.ts";
import type { Findings } from "./conditions.ts";
import type { Endpoint } from "./endpoint.ts";

/** The method of `all` routes and mounts. */
export const ANY_METHOD = "*";

/** One request's search for its endpoint in one router. */
export class Lookup implements Search<Endpoint>, Findings, Found {
  readonly text: string;
  readonly isDecoded: boolean;
  /** The router that is searched. */
  readonly scope: Scope;
  /** What the search accepted. */
  endpoint: Endpoint | undefined = undefined;
  hostParams: Params | undefined = undefined;
  vary: Set<string> | undefined = undefined;
  /** Whether any route had the path but not the method. */
  passedOver = false;
  /** When set, the search adds the methods of those routes to it. */
  allowed: Set<string> | undefined = undefined;
  readonly #method: string;
  readonly #ctx: Exchange;
  #captures: Captures | undefined;

  constructor(text: string, isDecoded: boolean, method: string, ctx: Exchange) {
    this.text = text;
    this.isDecoded = isDecoded;
    this.scope = ctx.scope;
    this.#method = method;
    this.#ctx = ctx;
  }

  accept(endpoint: Endpoint, captures: Captures): boolean {
    const { method, matcher } = endpoint;
    const fits = method === this.#method || method === ANY_METHOD || (method === "GET" && this.#method === "HEAD");
    if (!fits) {
      this.passedOver = true;
      if (this.allowed === undefined) return false;
    }
    if (matcher !== undefined && !matcher.holds(this.#ctx.request, this.#ctx, this)) return false;
    if (!fits) {
      this.allowed!.add(method);
      return false;
    }
    this.endpoint = endpoint;
    this.#captures = captures;
    return true;
  }

  pattern(): string {
    return joinPatterns(this.scope.prefix, this.endpoint!.route.pattern);
  }

  responses(): Responses | undefined {
    return this.endpoint!.route.options.responses;
  }

  /** The params of the outer routers, of the host and of the endpoint. */
  params(): Params {
    const outer = this.scope.params;
    const own = this.#captures!.read(this)!;
    const params = outer || this.hostParams ? { ...outer, ...this.hostParams, ...own } : own;
    // What a mount's wildcard matches is the inner router's path, not a param.
    if (this.endpoint!.mount) delete params["*"];
    return params;
  }
}
