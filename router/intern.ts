/** As many as the app's routes have distinct methods, literals and param names. */
const interned = new Map<string, string>();

/** The one shared copy of a text from a route. It stays in the processor's cache, and is ready for use as a key. */
export function intern(text: string): string {
  let shared = interned.get(text);
  if (shared === undefined) interned.set(text, shared = Object.keys({ [text]: true })[0]);
  return shared;
}
