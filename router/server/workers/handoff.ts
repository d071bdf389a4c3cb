/**
 * Node's primary accepts connections, and hands each worker one at a time. If the worker dies first, or was the last
 * and has stopped listening, Node forgets that connection, and its client would wait for ever.
 */
import type { Worker } from "node:cluster";

interface Handle {
  close(): void;
}

/** The worker that each connection was last handed to. */
const receivers = new WeakMap<Handle, Worker>();

/** Closes the last connection handed to the worker when it exits. That has no effect if the worker had accepted it. */
export function closeLostHandoff(worker: Worker, isAnotherServing: () => boolean): Worker {
  const child = worker.process;
  const { send } = child;
  let last: Handle | undefined;
  child.send = (...args: unknown[]) => {
    const [message, handle] = args as [{ act?: string } | null, Handle];
    if (message?.act === "newconn") receivers.set(last = handle, worker);
    return Reflect.apply(send, child, args);
  };
  // A connection that the worker declines goes back to the primary's queue, to wait for another worker.
  child.prependListener("internalMessage", ({ accepted }: { accepted?: boolean }) => {
    if (accepted === false && isAnotherServing()) last = undefined;
  });
  return worker.once("exit", () => last && receivers.get(last) === worker && last.close());
}
