/** What happens to each request between the runtime's server and the app. */
import { BodyClock } from "../../body/body_clock.ts";
import type { IncomingBody } from "../../body/incoming_body.ts";
import { HttpError } from "../../http/http_error.ts";
import { escapeLog } from "../../internal/escape.ts";
import { sleep } from "../../internal/timers.ts";
import { renderProblem } from "../../pipeline/problem.ts";
import { withHeaders } from "../../response/headers.ts";
import { runtime } from "../../runtime/mod.ts";
import { SERVED, type Served } from "../../runtime/serve_note.ts";
import type { Fetcher } from "../../types.ts";
import type { Connections, Handle, Service } from "../listeners/types.ts";
import type { Settings } from "../options/settings.ts";
import { Client } from "./client.ts";
import { ServerWork } from "./server_work.ts";
import { withTimedBody } from "./timed_request.ts";

/** How long new uploads are still accepted, while a stop waits for a moment with no upload in progress. */
const LAST_UPLOADS = 1000;
const POLL_INTERVAL = 2;

export class AppService implements Service {
  readonly settings: Settings;
  readonly state: ServerWork = new ServerWork();
  readonly #bodyClock: BodyClock;
  readonly #sendClock: BodyClock;
  readonly #app: Fetcher;
  /** The bodies of requests that have no answer yet. */
  readonly #uploads = new Set<IncomingBody>();
  #refusesUploads = false;

  constructor(app: Fetcher, settings: Settings) {
    this.#app = app;
    this.settings = settings;
    this.#bodyClock = new BodyClock(settings.bodyTimeout, settings.minBodyRate);
    this.#sendClock = new BodyClock(settings.sendTimeout, Infinity);
  }

  handler(connections: Connections): Handle {
    const { idleTimeout } = connections;
    return (original, info) => {
      const { method } = original;
      let request = original;
      let body: IncomingBody | undefined;
      if (method !== "GET" && method !== "HEAD" && !runtime.bodies.hasArrived?.(original)) {
        if (this.#refusesUploads) return refusal(original);
        [request, body] = withTimedBody(original, info, this.#bodyClock);
      }
      const restoreIdleTimeout = idleTimeout && (() => idleTimeout.restore(original, info));
      const client = new Client(original, info, connections, this.#sendClock);
      const served: Served = { server: this.state, original, body, isKeptOpen: false, restoreIdleTimeout, client };
      (request as { [SERVED]?: Served })[SERVED] = served;
      const answer = this.#app.fetch(request, info as never);
      if (!(answer instanceof Promise)) return this.#handOver(answer, served, client);
      idleTimeout?.lift(original, info);
      return this.#await(answer, served, client, body);
    };
  }

  async uploadsOver(): Promise<void> {
    for (const start = performance.now(); [...this.#uploads].some(({ isOver }) => !isOver);) {
      this.#refusesUploads = performance.now() - start > LAST_UPLOADS;
      await sleep(POLL_INTERVAL);
    }
  }

  stopClocks(): void {
    this.#bodyClock.stop();
    this.#sendClock.stop();
  }

  async #await(answer: Promise<Response>, served: Served, client: Client, body?: IncomingBody): Promise<Response> {
    const release = this.state.hold(() => labelOf(served.original));
    if (body) this.#uploads.add(body);
    try {
      return this.#handOver(await answer, served, client);
    } catch (error) {
      served.restoreIdleTimeout?.();
      throw error;
    } finally {
      if (body) this.#uploads.delete(body);
      release();
    }
  }

  #handOver(response: Response, served: Served, client: Client): Response {
    // On Bun, an app returns no response once it has upgraded the request.
    if (!response || response.status === 101) return response;
    if (!served.isKeptOpen) served.restoreIdleTimeout?.();
    // Ask the client to close the connection, so that it is not sending a request when the server closes it.
    if (this.state.isClosing && !("crossws" in response)) response = withHeaders(response, { connection: "close" });
    client.onResponse(response);
    return response;
  }
}

function refusal(request: Request): Response {
  const response = renderProblem(new HttpError(503, "The server is stopping"), request);
  return withHeaders(response, { "retry-after": "1", connection: "close" });
}

/** Names a request in a message. The query is left out, since it may hold secrets. */
function labelOf({ method, url }: Request): string {
  return escapeLog(`${method} ${url.replace(/^\w[\w+]*:\/\/[^/]*|[?#].*/g, "")}`);
}
