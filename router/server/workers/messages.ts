/** What a primary and its workers tell each other. After a reload, they may be of different releases. */
import type { Settings } from "../options/settings.ts";

/** The variable that tells a process that it is a worker, and on which port. */
export const PORT_VARIABLE = "PSI_WORKER_PORT";
/** The variable that tells a worker which of the script's servers it is for. */
export const SERVER_VARIABLE = "PSI_WORKER_SERVER";
/** The process id of the primary, which may have died by the time that a worker looks for its parent. */
export const PRIMARY_VARIABLE = "PSI_WORKER_PRIMARY";

/** The app may send messages of its own on the same channel. */
export interface Message {
  readonly psi?: "listening" | "failed" | "used" | "crashed" | "stop" | "replace";
  /** Why the worker could not listen. */
  readonly reason?: string;
  /** Which server a worker's code has stopped. */
  readonly server?: string;
}

const calls = new Map<string, number>();

/** Gives a call of `serve` the same name in every process: its address, and its number among calls for that address. */
export function nameServer({ hostname, port, path }: Settings): string {
  const address = path ?? `${hostname}:${port}`;
  calls.set(address, (calls.get(address) ?? 0) + 1);
  return `${address} ${calls.get(address)}`;
}
