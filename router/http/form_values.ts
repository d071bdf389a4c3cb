/** Finds a field's values by its name: in what a form sent, or in nested data. */

/** The words of a field's name that mark a secret. */
const SECRET = /passw|passphrase|passcode|\b(?:pass|pwd?|secret|pin|otp|totp|cvv|cvc)\d*\b/;
/** In a form with a password, a field with one of these names usually holds a password too. */
const REPETITION = /^(?:confirm(?:ation)?|repeat|again|verify|retype|current|old|new)$/;
const INDEX = /^\d+$/;

/** `items[0][name]` as `items.0.name`, and `tags[]` as `tags`. */
export function dotted(name: string): string {
  return name.replace(/\[\]$/, "").replace(/\[([^\][]*)\]/g, ".$1");
}

function isSecretName(path: string): boolean {
  return SECRET.test(path.replace(/(?<=[a-z])(?=[A-Z])|_/g, " ").toLowerCase());
}

export class FormValues {
  readonly #data: object;
  /** The top-level values by their dotted names. A submitted form has no deeper levels. */
  readonly #named = new Map<string, unknown[]>();
  readonly #isSecret: (path: string) => boolean;

  constructor(data: object, isMarkedSecret: (path: string) => boolean) {
    this.#data = data;
    for (const [name, value] of Symbol.iterator in data ? data as Iterable<[string, unknown]> : Object.entries(data)) {
      const path = dotted(name);
      if (!this.#named.has(path)) this.#named.set(path, []);
      for (const item of listOf(value)) this.#named.get(path)!.push(item);
    }
    const hasPassword = [...this.#named.keys()].some(isSecretName);
    this.#isSecret = (path) => isSecretName(path) || isMarkedSecret(path) || (hasPassword && REPETITION.test(path));
  }

  /** The values at a path that an input can show. A secret field gives none. */
  at(path: string): unknown[] {
    if (this.#isSecret(path)) return [];
    const items = this.indexesUnder(path).flatMap((index) => this.#named.get(`${path}.${index}`) ?? []);
    return [...this.#named.get(path) ?? listOf(this.#nested(path)), ...items].filter(isPrintable);
  }

  /** The indexes that names such as `items.3.name` have after `path`, in order. */
  indexesUnder(path: string): number[] {
    const steps = [...this.#named.keys()].filter((name) => name.startsWith(`${path}.`))
      .map((name) => name.slice(path.length + 1).split(".", 1)[0]);
    return [...new Set(steps.filter((step) => INDEX.test(step)).map(Number))].sort((a, b) => a - b);
  }

  #nested(path: string): unknown {
    const [first, ...rest] = path.split(".");
    const top = this.#named.get(first);
    // A model's own class may have getters, which `Object.entries` does not list.
    const start = top && INDEX.test(rest[0]) ? top : top ? top[0] : memberOf(this.#data, first);
    return rest.reduce(memberOf, start);
  }
}

function memberOf(owner: unknown, name: string): unknown {
  const isData = typeof owner === "object" && owner !== null && !(name in Object.prototype);
  return isData && !(Symbol.iterator in owner && !INDEX.test(name)) ? Reflect.get(owner, name) : undefined;
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) || value instanceof Set ? [...value] : [value];
}

function isPrintable(value: unknown): boolean {
  if (typeof value !== "object") return value !== undefined && typeof value !== "function";
  if (value instanceof Date) return !Number.isNaN(value.getTime());
  return value !== null && !(Symbol.iterator in value) &&
    ![undefined, Object.prototype.toString].includes(value.toString);
}
