/** A flash's id is `N-RANDOM`, where `N` gives the order. A kind other than `notice` is appended as `:KIND`. */

export const USUAL_KIND = "notice";

export function flashId(start: string, kind: string): string {
  return kind === USUAL_KIND ? start : `${start}:${kind}`;
}

export function kindOf(id: string): string {
  const colon = id.indexOf(":");
  return colon === -1 ? USUAL_KIND : id.slice(colon + 1);
}

export function checkKind(kind: unknown): void {
  if (typeof kind !== "string" || !/^[\w-]{1,32}$/.test(kind)) {
    throw new TypeError('A flash\'s kind must be one word of up to 32 characters, such as "error"');
  }
}
