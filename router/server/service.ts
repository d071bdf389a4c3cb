/** What happens to each request between the runtime's server and the app. */
import { escapeLog } from "../http/escape.ts";
import { HttpError } from "../http/http_error.ts";
import { renderProblem } from "../pipeline/problem.ts";
import { withHeaders } from "../response/headers.ts";
import { runtime } from "../runtime/mod.ts";
import { SERVED, type Served } from "../runtime/served.ts";
import { sleep } from "../timers.ts";
import type { Fetcher } from "../types.ts";
import { BodyClock } from "./body_clock.ts";
import type { Handle, IdleTimeout, Service } from "./listener.ts";
import type { TimedBody } from "./timed_body.ts";
import { withTimedBody } from "./timed_request.ts";
import type { Settings } from "./settings.ts";
import { State } from "./state.ts";

/** How long uploads may still begin while a stop waits for a moment without any. */
const LAST_UPLOADS = 1000;
const POLL_INTERVAL = 2;

export class AppService implements Service {
  readonly settings: Settings;
  readonly state: State = new State();
  readonly clock: BodyClock;
  readonly #app: Fetcher;
  /** The bodies of requests that have no answer yet. */
  readonly #uploads = new Set<TimedBody>();
  #refusesUploads = false;

  constructor(app: Fetcher, settings: Settings) {
    this.#app = app;
    this.settings = settings;
    this.clock = new BodyClock(settings.bodyTimeout, settings.minBodyRate);
  }

  handler(idleTimeout?: IdleTimeout): Handle {
    return (original, info) => {
      const { method } = original;
      let request = original;
      let body: TimedBody | undefined;
      if (method !== "GET" && method !== "HEAD" && !runtime.hasBodyArrived?.(original)) {
        if (this.#refusesUploads) return refusal(original);
        [request, body] = withTimedBody(original, this.clock);
      }
      const restoreIdleTimeout = idleTimeout && (() => idleTimeout.restore(original, info));
      const served: Served = { server: this.state, original, body, isKeptOpen: false, restoreIdleTimeout };
      (request as { [SERVED]?: Served })[SERVED] = served;
      const answer = this.#app.fetch(request, info as never);
      if (!(answer instanceof Promise)) return this.#lastOnConnection(answer);
      idleTimeout?.lift(original, info);
      return this.#await(answer, served, body);
    };
  }

  async uploadsOver(): Promise<void> {
    for (const start = performance.now(); [...this.#uploads].some(({ isOver }) => !isOver);) {
      this.#refusesUploads = performance.now() - start > LAST_UPLOADS;
      await sleep(POLL_INTERVAL);
    }
  }

  async #await(answer: Promise<Response>, served: Served, body: TimedBody | undefined): Promise<Response> {
    const release = this.state.hold(() => labelOf(served.original));
    if (body) this.#uploads.add(body);
    try {
      return this.#lastOnConnection(await answer);
    } finally {
      if (!served.isKeptOpen) served.restoreIdleTimeout?.();
      if (body) this.#uploads.delete(body);
      release();
    }
  }

  /**
   * Adds `Connection: close`. The client then closes the connection itself, and so cannot be sending on it when the
   * server does.
   */
  #lastOnConnection(response: Response): Response {
    // Bun's apps give nothing once they have upgraded.
    if (!this.state.isClosing || !response || response.status === 101 || "crossws" in response) return response;
    return withHeaders(response, { connection: "close" });
  }
}

function refusal(request: Request): Response {
  const response = renderProblem(new HttpError(503, "The server is stopping"), request);
  return withHeaders(response, { "retry-after": "1", connection: "close" });
}

/** The query may hold secrets. */
function labelOf({ method, url }: Request): string {
  return escapeLog(`${method} ${url.replace(/^\w[\w+]*:\/\/[^/]*|[?#].*/g, "")}`);
}
