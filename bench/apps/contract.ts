/** What each framework must build, in the way that its own docs recommend. */

export type Fetch = (request: Request, server?: unknown) => Response | Promise<Response>;

export interface App {
  readonly fetch: Fetch;
  /** Serves on loopback and gives the port. Without it, the runtime's own server is given `fetch`. */
  listen?(): number | Promise<number>;
}

/** The ways to write one app. A contestant that has only one way for a thing keeps to that. */
export interface Spelling {
  /** Psi's handlers give `new Response` and `Response.json`, and read with `request.json()`. */
  readonly plain?: boolean;
  /** Handlers are `async`. */
  readonly async?: boolean;
  /** Middleware is written as a third party would: `async`, with `await next`, and with `headers.set`. */
  readonly thirdParty?: boolean;
  /** How the page is written. By default its links are paths with an id in them. */
  readonly markup?: "whole URLs" | "partials" | "html tag";
  /** The page is compressed. */
  readonly compressed?: boolean;
}

/** A route whose handler answers with the text `label`, followed by the value of its last param. */
export interface BenchRoute {
  readonly method: string;
  /** With `:p0`, `:p1`… for its params, which all contestants understand. */
  readonly pattern: string;
  readonly last: string | undefined;
  readonly label: string;
}

export interface Routing {
  routes(routes: readonly BenchRoute[], spelling?: Spelling): App;
}

export interface Features {
  /** `GET /users/:id` gives the id as text, behind five middleware that do nothing. */
  middleware(spelling: Spelling): App;
  /** `GET /users/:id` gives a 404 with a JSON body that says "No such user", with the id. */
  missing(): App;
  /** `POST /users` checks its body against `User`, and gives 201 with `{ name }`. */
  validated(): App;
  /** `GET /users/:id` gives `{ id }`, behind real IP, request id, CORS and a rate limit by IP. */
  stack(): App;
  /** `GET /page/:id` renders the shared eta template. */
  page(): App;
}

/** An app of about 35 routes: those below, and `OTHER_ROUTES`. */
export interface Ordinary {
  /**
   * - `GET /` gives "Hi".
   * - `GET /id/:id?name=…` gives the id and the name as text, with `x-powered-by: benchmark`.
   * - `POST /json` gives its body back.
   * - `GET /users/:id` gives the user as JSON, or a 404 that says "No such user", with the id.
   *
   * A `guarded` one also sends a request id, `SECURE_HEADERS`, and CORS headers for `ORIGIN`.
   */
  ordinary(guarded: boolean, spelling: Spelling): App;
}

/** Whole stacks. Each logs every request to `writeLog`. */
export interface Site {
  /**
   * `POST /login/:name` starts a session. `GET /lists/:id` renders a list for its user, or gives 401. Both are
   * behind a CSRF check, `SECURE_HEADERS` and a policy with a nonce. The session is in an encrypted cookie or, if
   * `stored`, in memory.
   */
  site(stored: boolean, spelling: Spelling): App | Promise<App>;
  /** `GET /orders/:id` gives `orderOf` as JSON, behind a request id, CORS for `ORIGIN` and an HS256 token. */
  api(): App | Promise<App>;
}
