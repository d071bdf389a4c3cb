export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Waits for something that must happen, however slow the machine is. */
export async function until(condition, ms = 15_000) {
  for (const deadline = Date.now() + ms; !await condition(); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
  }
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred() {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}
