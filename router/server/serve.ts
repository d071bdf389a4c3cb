import process from "node:process";
import { report } from "../internal/stdio/report.ts";
import { optionError } from "../internal/options.ts";
import { queueOutput } from "../internal/stdio/queueing.ts";
import type { Fetcher } from "../types.ts";
import { listen, urlOf } from "./listeners/listen.ts";
import { AppService } from "./requests/app_service.ts";
import { type Settings, settingsOf } from "./options/settings.ts";
import { isExiting, stopOnSignals, type Stoppable } from "./stop/signals.ts";
import { stopServing } from "./stop/steps.ts";
import type { ServeOptions, Server } from "./options/types.ts";

/** A server in one process, or a primary with its workers. It can be stopped while it starts. */
interface Starting extends Stoppable {
  /** Resolves to the port. */
  readonly listening: Promise<number>;
}

/**
 * Serves an app with the runtime's own server, or with srvx on Node. A body that comes too slowly gets 408. On SIGINT
 * or SIGTERM, event streams and WebSockets end, work under way finishes, `onStop` runs, and the process exits.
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
  queueOutput();
  if (settings.workers === 1) return await run(settings, () => serveAlone(app, settings));
  // SIGHUP would end the process while these modules load. It can be ignored, as no worker has read the code yet.
  const ignore = () => {};
  process.on("SIGHUP", ignore);
  try {
    const { isWorker, serveAsWorker } = await import("./workers/worker.ts");
    if (!isWorker()) {
      const { startPrimary } = await import("./workers/primary.ts");
      return await run(settings, (onStopAsked) => startPrimary(settings, onStopAsked));
    }
    await unlessExiting();
    const { port, stop } = await serveAsWorker(app, settings).finally(unlessExiting);
    return { url: urlOf(settings, port), port, stop, [Symbol.asyncDispose]: stop };
  } finally {
    process.off("SIGHUP", ignore);
  }
}

async function run(settings: Settings, start: (onStopAsked: () => void) => Starting): Promise<Server> {
  await unlessExiting();
  const running = start(() => stop().catch((error) => report("The stop failed", error)));
  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => stopping ??= running.stop().finally(() => forget?.());
  const stoppable = { stop, force: running.force };
  const forgetStart = stopOnSignals(Symbol(), stoppable);
  let forget: (() => void) | undefined;
  try {
    const port = await running.listening.finally(unlessExiting);
    const url = urlOf(settings, port);
    if (!stopping) {
      forget = stopOnSignals(url, stoppable);
      settings.onListen(url);
    }
    return { url, port, stop, [Symbol.asyncDispose]: stop };
  } finally {
    forgetStart();
  }
}

/** Never resolves in a process that is exiting, so that its script gets no further than `serve`. */
function unlessExiting(): Promise<void> {
  return new Promise((resolve) => isExiting() || resolve());
}

function serveAlone(app: Fetcher, settings: Settings): Starting {
  const service = new AppService(app, settings);
  const starting = listen(app, service);
  return { listening: starting.then(({ port }) => port), stop: () => stopServing(starting, service, "stop") };
}
