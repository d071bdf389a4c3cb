import type { Context, Query } from "../types.ts";

/** Matches a query that needs no decoding. */
const PLAIN = /^[!"$&-*,-~]*$/;

/** A view that searches a URL's query in place. Most queries need no decoding; any other gives `undefined`. */
export function queryOf(href: string): Context["query"] | undefined {
  const start = href.indexOf("?");
  const text = start === -1 ? "" : href.slice(start + 1);
  return PLAIN.test(text) && !href.includes("#") ? new PlainQuery(text) : undefined;
}

class PlainQuery implements Query {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get(name: string): string | null {
    const text = this.#text;
    for (let start = 0, end; start < text.length; start = end + 1) {
      end = text.indexOf("&", start);
      if (end === -1) end = text.length;
      const after = start + name.length;
      if (end === start || after > end || !text.startsWith(name, start)) continue;
      if (after === end || text[after] === "=") return name.includes("=") ? null : text.slice(after + 1, end);
    }
    return null;
  }

  getAll(name: string): string[] {
    return new URLSearchParams(`?${this.#text}`).getAll(name);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  [Symbol.iterator](): Iterator<[string, string]> {
    return new URLSearchParams(`?${this.#text}`)[Symbol.iterator]();
  }
}
