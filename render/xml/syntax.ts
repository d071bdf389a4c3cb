/** The characters and names of XML 1.0 (sections 2.2 and 2.3). */

const NAME_START = ":A-Z_a-z\\xc0-\\xd6\\xd8-\\xf6\\xf8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c-\\u200d" +
  "\\u2070-\\u218f\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}";

/** The source of a regex, for the `u` flag, that matches one name. */
export const NAME: string = `[${NAME_START}][${NAME_START}\\d.\\xb7\\u0300-\\u036f\\u203f\\u2040-]*`;

/** What no document can hold, even as a reference. */
// deno-lint-ignore no-control-regex
export const FORBIDDEN_CHARACTER = /[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]/gu;

export function xmlError(reason: string): TypeError {
  return new TypeError(`Cannot write XML: ${reason}`);
}
