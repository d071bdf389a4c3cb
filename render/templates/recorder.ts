/**
 * The object that a running template calls. Its helpers return plain strings. When the template writes one of them, the
 * recorder finds the fragment that it came from.
 */
import type { Site } from "./dialect.ts";
import type { Fragment, Part } from "./fragment.ts";
import { Output } from "./output.ts";

export type Data = Record<string, unknown>;

/** What a template passes to its layout, and the layout to its partials. */
export interface Content {
  readonly body: Fragment;
  readonly blocks: Readonly<Record<string, Fragment>>;
}

/** The fragments of one page that a template may yet write. */
export class Fragments {
  readonly all: Fragment[] = [];
  #byText: Map<string, Fragment> | undefined;
  #indexed = 0;

  /** Returns the newest fragment with this text, or else one that differs only in white space at either end. */
  find(text: string): Fragment | undefined {
    const newest = this.all.at(-1);
    if (!newest || newest.text === text) return newest;
    const byText = this.#byText ??= new Map();
    while (this.#indexed < this.all.length) {
      const fragment = this.all[this.#indexed++];
      const trimmed = fragment.text.trim();
      if (trimmed !== "" && !byText.has(trimmed)) byText.set(trimmed, fragment);
      byText.set(fragment.text, fragment);
    }
    return byText.get(text) ?? (text.trim() === "" ? undefined : byText.get(text.trim()));
  }
}

/** What a recorder needs of the engine. */
export interface Partials {
  /** Writes a partial to `output` if it can. Otherwise returns the partial's output as a fragment. */
  include(name: string, data: Data, caller: Recorder, output?: Output): Fragment | undefined;
}

export class Recorder {
  output: Output;
  /** The template's `it`, as its code left it. */
  data: Data;
  /** The line of the latest tag that writes. */
  line = 0;
  wrapper:
    | { readonly name: string; readonly data: Data | undefined; readonly blocks: Record<string, Fragment> }
    | undefined;
  readonly fragments: Fragments;
  readonly content: Content | undefined;
  readonly #partials: Partials;
  /** The fragments created so far by the `<%~ %>` that is being evaluated. */
  #made: Fragment[] | undefined;

  constructor(output: Output, data: Data, fragments: Fragments, content: Content | undefined, partials: Partials) {
    this.output = output;
    this.data = data;
    this.fragments = fragments;
    this.content = content;
    this.#partials = partials;
  }

  beginRaw(): void {
    this.#made = [];
  }

  /** Returns an object that writes whatever is assigned to its `value`: escaped if `site` is given, and raw if not. */
  pending(site?: Site): { value: unknown } {
    if (!site) this.beginRaw();
    const set = (value: unknown) => site ? this.output.value(site, value) : this.raw(value);
    return Object.defineProperty({ value: undefined }, "value", { set });
  }

  /** `form` says that the tag is just `it.body`, or a variable that may hold a fragment. */
  raw(value: unknown, form?: "body" | "variable"): void {
    const text = "" + value;
    const made = this.#made ?? [];
    this.#made = undefined;
    if (made.length === 1 && made[0].text === text) {
      this.output.part(made[0].partsFor(text));
    } else if (form === "body" && this.content?.body.text === text) {
      this.output.part(this.content.body.partsFor(text));
    } else if (text !== "" || form === "variable") {
      this.output.part(this.fragments.find(text)?.partsFor(text) ?? takeApart(text, made) ?? text);
    }
  }

  include(name: string, data: Data, added: Data | undefined): string {
    return this.#toTrackedText(this.#partials.include(name, { ...data, ...added }, this)!);
  }

  /** For a `<%~ %>` that is one call of `include`, whose result no code can see. */
  includeHere(data: Data, name: string, added?: Data): void {
    const fragment = this.#partials.include(name, { ...data, ...added }, this, this.output);
    if (fragment) this.output.part(fragment);
  }

  layout(name: string, data: Data | undefined): void {
    this.wrapper = name ? { name, data, blocks: this.wrapper?.blocks ?? Object.create(null) } : undefined;
  }

  capture(write: () => void): string {
    return this.#toTrackedText(this.#record(write));
  }

  #record(write: () => void): Fragment {
    const [output, made] = [this.output, this.#made];
    const own = this.output = new Output(true);
    this.#made = undefined;
    try {
      write();
    } finally {
      this.output = output;
      this.#made = made;
    }
    return own.end();
  }

  block(name: string, write: (() => void) | undefined): string {
    if (this.wrapper) {
      if (write) this.fragments.all.push(this.wrapper.blocks[name] = this.#record(write));
      return "";
    }
    const given = this.content?.blocks[name];
    if (!given) return write ? this.capture(write) : "";
    this.#made?.push(given);
    return given.text;
  }

  #toTrackedText(fragment: Fragment): string {
    this.fragments.all.push(fragment);
    this.#made?.push(fragment);
    return fragment.text;
  }
}

/** Finds the fragments in a text that was joined from them, as by `rows.map((row) => include(…)).join(",")`. */
function takeApart(text: string, made: readonly Fragment[]): Part | undefined {
  if (made.length === 0) return undefined;
  const found: [glue: string, fragment: Fragment, text: string][] = [];
  let from = 0;
  for (const fragment of made) {
    const own = text.startsWith(fragment.text, from) ? fragment.text : fragment.text.trim();
    const at = own === "" ? -1 : text.indexOf(own, from);
    if (at === -1) continue;
    found.push([text.slice(from, at), fragment, own]);
    from = at + own.length;
  }
  const rest = text.slice(from);
  // A backslash means that the text went through an encoder, such as `it.json`, and is escaped already.
  if (rest.includes("\\") || found.some(([glue]) => glue.includes("\\"))) return undefined;
  return [found.map(([glue, fragment, own]) => [glue, fragment.partsFor(own)]), rest];
}
