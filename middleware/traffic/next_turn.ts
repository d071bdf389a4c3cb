interface Immediates {
  setImmediate?(callback: () => void): object | number | undefined;
  clearImmediate?(handle: unknown): void;
}

/** Calls back on the next turn of the event loop, even while a test has put fake timers in place. */
export function nextTurn(callback: () => void): void {
  const host = globalThis as Immediates;
  const handle = host.setImmediate?.(callback);
  if (handle?.constructor.name === "Immediate") return;
  host.clearImmediate?.(handle);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    port2.close();
    callback();
  };
  port2.postMessage(0);
}
