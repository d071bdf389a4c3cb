import { report } from "../http/report.ts";
import { optionError } from "../options.ts";
import type { Fetcher } from "../types.ts";
import { listen, urlOf } from "./listen.ts";
import { AppService } from "./service.ts";
import { type Settings, settingsOf } from "./settings.ts";
import { stopOnSignals, type Stoppable } from "./signals.ts";
import { stopServing } from "./stop.ts";
import type { ServeOptions, Server } from "./types.ts";

/**
 * Serves an app with the runtime's own server, or with srvx on Node. A body that comes too slowly gets 408. On SIGINT or
 * SIGTERM, event streams and WebSockets end, requests under way finish, `onStop` runs, and the process exits.
 *
 * @param app A router, or anything else with a `fetch` method.
 * @throws If an option is wrong, or the server cannot listen.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { serve } from "@psijs/psi/serve";
 *
 * const app = new Router().get("/", () => new Response("Hello"));
 * const server = await serve(app, { port: 0 });
 * console.log(await (await fetch(server.url)).text()); // Hello
 * await server.stop();
 * ```
 */
export async function serve(app: Fetcher, options: ServeOptions = {}): Promise<Server> {
  if (typeof app?.fetch !== "function") throw optionError("serve", "give it the app, as in serve(app)");
  const settings = settingsOf(options);
  const running: Stoppable & { port: number; isWorker?: boolean } = settings.workers === 1
    ? await serveAlone(app, settings)
    : await (await import("./workers.ts"))
      .serveWithWorkers(app, settings, () => stop().catch((error) => report("The stop failed", error)));
  const url = urlOf(settings, running.port);
  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => stopping ??= running.stop().finally(() => forget?.());
  const forget = running.isWorker ? undefined : stopOnSignals(url, { stop, force: running.force });
  if (!running.isWorker) settings.onListen(url);
  return { url, port: running.port, stop, [Symbol.asyncDispose]: stop };
}

async function serveAlone(app: Fetcher, settings: Settings): Promise<Stoppable & { port: number }> {
  const service = new AppService(app, settings);
  const listener = await listen(app, service);
  return { port: listener.port, stop: () => stopServing(listener, service, false) };
}
