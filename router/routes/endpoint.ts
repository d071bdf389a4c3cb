import type { Exchange } from "../context/exchange.ts";
import type { Pattern } from "../match/pattern.ts";
import type { Handler, Route } from "../types.ts";
import type { Matcher } from "./conditions.ts";
import type { Mount } from "./mount.ts";

/** What the tree holds for a route, or for one of a mount's patterns. */
export interface Endpoint {
  readonly method: string;
  readonly matcher: Matcher | undefined;
  /** The route's handler, behind its schemas and its inline middleware. */
  readonly handler: Handler;
  /** Whether no more middleware is to come. */
  readonly final: boolean;
  readonly pattern: Pattern;
  /** The route, with only this router's part of the pattern, and only its inline middleware. */
  readonly route: Route;
  readonly mount: (Mount & { readonly table: Matchable | undefined }) | undefined;
}

/** A mounted router, as far as `Router.match` needs it. */
interface Matchable {
  match(ctx: Exchange): Route | undefined;
}
