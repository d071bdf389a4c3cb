/** Headers as the Fetch standard keeps them: a list of pairs, with names in any letter case. */
import type { BareHeaders } from "./types.ts";

export type HeaderPair = [name: string, value: string];

/** `name` is in lower case. */
export function valueIn(list: readonly HeaderPair[], name: string): string | null {
  let value: string | null = null;
  for (let at = indexIn(list, name, 0); at !== -1; at = indexIn(list, name, at + 1)) {
    value = value === null ? list[at][1] : `${value}, ${list[at][1]}`;
  }
  return value;
}

function indexIn(list: readonly HeaderPair[], name: string, from: number): number {
  for (let at = from; at < list.length; at++) {
    const listed = list[at][0];
    if (listed.length === name.length && (listed === name || listed.toLowerCase() === name)) return at;
  }
  return -1;
}

/** Works on such a list in place, without the checks that `Headers` makes of each name and value. */
export class ListHeaders implements BareHeaders {
  readonly #list: HeaderPair[];

  constructor(list: HeaderPair[]) {
    this.#list = list;
  }

  get(name: string): string | null {
    return valueIn(this.#list, name);
  }

  has(name: string): boolean {
    return indexIn(this.#list, name, 0) !== -1;
  }

  forEach(visit: (value: string, name: string) => void): void {
    for (const pair of this.#list) visit(pair[1], pair[0].toLowerCase());
  }

  set(name: string, value: string): void {
    for (let at; (at = indexIn(this.#list, name, 0)) !== -1;) this.#list.splice(at, 1);
    this.#list.push([name, value]);
  }

  append(name: string, value: string): void {
    this.#list.push([name, value]);
  }
}
