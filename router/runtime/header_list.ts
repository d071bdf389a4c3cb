/** Headers as the Fetch standard keeps them: a list of pairs, with names in any letter case. */

export type HeaderPair = [name: string, value: string];

/** `name` is in lower case. */
export function valueIn(list: readonly HeaderPair[], name: string): string | null {
  let value: string | null = null;
  for (let at = indexIn(list, name, 0); at !== -1; at = indexIn(list, name, at + 1)) {
    value = value === null ? list[at][1] : `${value}, ${list[at][1]}`;
  }
  return value;
}

export function indexIn(list: readonly HeaderPair[], name: string, from: number): number {
  for (let at = from; at < list.length; at++) {
    const listed = list[at][0];
    if (listed.length === name.length && (listed === name || listed.toLowerCase() === name)) return at;
  }
  return -1;
}
