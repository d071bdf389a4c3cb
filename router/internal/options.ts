/** Start-up checks that every factory shares, so that bad configuration fails the same way everywhere. */

/** The longest delay that `setTimeout` takes: past it, a timer fires at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** Throws unless `options` is an object with only the `known` keys. A misspelt option would be silently ignored. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw optionError(owner, "its options must be an object");
  for (const key of Object.keys(options)) {
    if (!known.includes(key)) throw optionError(owner, `it has no option "${key}" (it has ${known.join(", ")})`);
  }
}

/** Throws unless `value` is a whole number of at least `least`. */
export function checkCount(owner: string, name: string, value: unknown, least = 1): void {
  if (!Number.isSafeInteger(value) || (value as number) < least) {
    throw optionError(owner, `${name} must be a whole number of at least ${least}, not ${String(value)}`);
  }
}

/** Throws unless `value` is a number of milliseconds, of at least `least`, that a timer can wait. */
export function checkDelay(owner: string, name: string, value: unknown, least = 1): void {
  if (typeof value !== "number" || !(value >= least && value <= MAX_DELAY)) {
    throw optionError(owner, `${name} must be from ${least} to ${MAX_DELAY} milliseconds, not ${String(value)}`);
  }
}

/** Throws unless each value is a function or `undefined`. */
export function checkCallbacks(owner: string, callbacks: Readonly<Record<string, unknown>>): void {
  for (const [name, value] of Object.entries(callbacks)) {
    if (value !== undefined && typeof value !== "function") throw optionError(owner, `${name} must be a function`);
  }
}

/** Throws unless each value is a boolean or `undefined`. The text "false", from the environment, would be truthy. */
export function checkFlags(owner: string, flags: Readonly<Record<string, unknown>>): void {
  for (const [name, value] of Object.entries(flags)) {
    if (value !== undefined && typeof value !== "boolean") throw optionError(owner, `${name} must be true or false`);
  }
}

/** Throws if a factory was used without being called, as in `use(noCache)`. Its `argument` is then the next handler. */
export function checkCalled(owner: string, argument: unknown): void {
  if (typeof argument === "function") {
    throw optionError(owner, `it was given a function: write ${owner}(), with the parentheses`);
  }
}

/** The error for any other bad configuration. */
export function optionError(owner: string, reason: string): TypeError {
  return new TypeError(`Cannot set up ${owner}: ${reason}`);
}
