/** A route's name, schemas and docs. */
export interface RouteOptions {
  /** The name that `Router.url` and `ctx.urlFor` know the route by. */
  readonly name?: string;
}

/** What a route's schemas gave. */
export type Input = unknown;
