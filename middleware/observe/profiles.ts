/** Takes profiles of this process. The modules are loaded at first use, since some runtimes lack or forbid them. */
import { HttpError } from "../../mod.ts";
import { sleep } from "../../router/internal/mod.ts";

/** A `.cpuprofile` of the next `duration` milliseconds, or of less if `signal` aborts. */
export async function cpuProfile(duration: number, signal: AbortSignal): Promise<string> {
  const session = await supported("A CPU profile", async () => {
    const { Session } = await import("node:inspector");
    const session = new Session();
    session.connect();
    return session;
  });
  const post = (method: string) =>
    new Promise<unknown>((resolve, reject) =>
      session.post(method, (error, result) => error ? reject(error) : resolve(result))
    );
  try {
    await supported("A CPU profile", () => post("Profiler.enable").then(() => post("Profiler.start")));
    await sleep(duration, signal);
    const { profile } = await post("Profiler.stop") as { profile: unknown };
    return JSON.stringify(profile);
  } finally {
    session.disconnect();
  }
}

/** A `.heapsnapshot`. It can be longer than a string may be, so it is streamed. */
export function heapSnapshot(): Promise<ReadableStream<Uint8Array>> {
  return supported("A heap snapshot", async () => {
    const { getHeapSnapshot } = await import("node:v8");
    const snapshot = getHeapSnapshot();
    const encoder = new TextEncoder();
    // Use events, as Node 20.16 never ends the iterator. Backpressure cannot help: the snapshot is written in one go.
    return new ReadableStream<Uint8Array>({
      start(controller) {
        snapshot.on("data", (chunk) => controller.enqueue(typeof chunk === "string" ? encoder.encode(chunk) : chunk));
        snapshot.on("end", () => controller.close()).on("error", (error) => controller.error(error));
      },
      cancel: () => void snapshot.removeAllListeners("data").removeAllListeners("end").destroy(),
    });
  });
}

/** The process's memory, in bytes. */
export function memoryFigures(): Promise<object> {
  return supported("Memory use", async () => (await import("node:process")).default.memoryUsage());
}

async function supported<T>(what: string, attempt: () => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (error) {
    const reason = (error as Error)?.message ?? error;
    throw new HttpError(501, `${what} is not available on this runtime: ${reason}`, { code: "profile_unavailable" });
  }
}
