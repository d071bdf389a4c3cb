/** Semicolons and spaces separate too, so that a typo does not hide a directive such as `no-store`. */
const DIRECTIVE = /([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*)))?/g;

export interface Directive {
  /** In lower case. */
  readonly name: string;
  readonly value: string | undefined;
  /** The whole directive, as it was written. */
  readonly text: string;
}

/** The directives of `Cache-Control`, or of a field like it. */
export function directivesOf(field: string | null): Directive[] {
  const directives: Directive[] = [];
  // `matchAll` would copy the regex. The last call of `exec` resets `lastIndex`.
  for (let match; field && (match = DIRECTIVE.exec(field));) {
    directives.push({ name: match[1].toLowerCase(), value: match[2] ?? match[3], text: match[0] });
  }
  return directives;
}
