/** What templates get as `it.session`. */
import type { Session } from "./types.ts";

const SOURCE = Symbol("session");

interface View {
  readonly [SOURCE]: { readonly session: Session; flashes?: string[] };
}

/** All views share these getters: an object with getters of its own is several times as slow to make. */
const USER = {
  get(this: View) {
    return this[SOURCE].session.user;
  },
};
const FLASHES = {
  get(this: View) {
    return this[SOURCE].flashes ??= this[SOURCE].session.takeFlashes();
  },
};
const TAKE_FLASHES = {
  value(this: View, kind?: string) {
    return this[SOURCE].session.takeFlashes(kind);
  },
};

/**
 * The view's getters are not enumerable, so that the session counts as read only if a template uses one. They are not
 * on a prototype, because engines such as Handlebars read only an object's own properties.
 */
export function forTemplates(session: Session): object {
  const view = Object.defineProperty({}, SOURCE, { value: { session } });
  Object.defineProperty(view, "user", USER);
  Object.defineProperty(view, "flashes", FLASHES);
  return Object.defineProperty(view, "takeFlashes", TAKE_FLASHES);
}

/** For an error page, if the error came before `sessions` had run. */
export function standInForTemplates(): object {
  return { user: undefined, flashes: [], takeFlashes: () => [] };
}
