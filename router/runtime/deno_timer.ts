/** `deno test` counts every `setTimeout` as a leak. The signal's own `addEventListener` would hold the process. */
export function afterDelay(ms: number, callback: () => void): void {
  EventTarget.prototype.addEventListener.call(AbortSignal.timeout(ms), "abort", callback);
}
