/** The largest limits of any WebSocket route, for a server that takes one set for all its sockets. */

export const largestLimits = { maxMessageBytes: 0, maxBufferedBytes: 0 };
const listeners = new Set<() => void>();

export function noteLimits(maxMessageBytes: number, maxBufferedBytes: number): void {
  if (maxMessageBytes <= largestLimits.maxMessageBytes && maxBufferedBytes <= largestLimits.maxBufferedBytes) return;
  largestLimits.maxMessageBytes = Math.max(largestLimits.maxMessageBytes, maxMessageBytes);
  largestLimits.maxBufferedBytes = Math.max(largestLimits.maxBufferedBytes, maxBufferedBytes);
  for (const listener of listeners) listener();
}

/** Listens for larger limits, since a route may be added after the server starts. Returns a function to stop. */
export function onLargerLimits(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}
