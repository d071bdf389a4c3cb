/** A worker's side of `workers`: it serves, and does what its primary says. */
import cluster from "node:cluster";
import process from "node:process";
import type { Fetcher } from "../types.ts";
import { listen, urlOf } from "./listen.ts";
import { AppService } from "./service.ts";
import type { Settings } from "./settings.ts";
import { ignoreSecondSignal, stopAndExit, stopOnSignals } from "./signals.ts";
import { stopServing } from "./stop.ts";

/** The variable that tells a process that it is a worker, and on which port. */
export const PORT_VARIABLE = "PSI_WORKER_PORT";

/** The app may send messages of its own on the same channel. */
export interface Message {
  readonly psi?: "listening" | "failed" | "stop" | "replace";
  readonly reason?: string;
}

export function isWorker(): boolean {
  return cluster.isWorker && process.env[PORT_VARIABLE] !== undefined;
}

/** Its `stop` asks the primary to stop all workers. */
export async function serveAsWorker(
  app: Fetcher,
  given: Settings,
  check: () => void,
): Promise<{ port: number; stop(): Promise<void> }> {
  const settings = { ...given, port: Number(process.env[PORT_VARIABLE]), sharesPort: true };
  const service = new AppService(app, settings);
  const tell = (message: Message) => process.send!(message);
  let listener;
  try {
    check();
    listener = await listen(app, service);
  } catch (error) {
    tell({ psi: "failed", reason: (error as Error).message });
    throw error;
  }
  let isReplaced = false;
  const stopped = () => stopServing(listener, service, isReplaced);
  ignoreSecondSignal();
  stopOnSignals(urlOf(settings, settings.port), { stop: stopped });
  // A closed terminal sends it to every process, and it is meant for the primary.
  process.on("SIGHUP", () => {});
  process.on("disconnect", () => process.exit(1));
  process.on("message", (message: Message | null) => {
    isReplaced ||= message?.psi === "replace";
    if (message?.psi === "stop" || message?.psi === "replace") stopAndExit();
  });
  tell({ psi: "listening" });
  return { port: settings.port, stop: () => Promise.resolve(void tell({ psi: "stop" })) };
}
