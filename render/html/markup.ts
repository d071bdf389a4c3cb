/** HTML that is safe to send, as {@linkcode html} and {@linkcode raw} make it. */
export interface Html {
  /** Lets the compiler tell `Html` from a string. */
  readonly [Symbol.toStringTag]: "Html";
  /** The markup. */
  toString(): string;
}

const RAW = Symbol.for("psi.raw");

/** The result of a template. Its values were escaped for a place between tags, so it can stand only there. */
export class Markup implements Html {
  /** Also accepts markup from another installed copy of Psi. A client's data cannot have these symbol keys. */
  static [Symbol.hasInstance](value: unknown): boolean {
    return (value as Html | undefined)?.[Symbol.toStringTag] === "Html" && (this === Markup || RAW in (value as Html));
  }

  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get [Symbol.toStringTag](): "Html" {
    return "Html";
  }

  toString(): string {
    return this.#text;
  }

  toJSON(): string {
    return this.#text;
  }
}

/** Text that the author vouches for, wherever it stands. */
export class Raw extends Markup {
  readonly [RAW] = true;
}
