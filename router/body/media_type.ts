/** Headers of the form `value; name=parameter` (RFC 9110, section 5.6.6). */

export interface Parameterized {
  /** In lower case. */
  readonly value: string;
  /** By lower-case name. If a name is repeated, its first value counts. */
  readonly parameters: ReadonlyMap<string, string>;
  /** Whether some text belongs to no parameter, as after a quote or a semicolon that a value did not escape. */
  readonly hasStrayText?: boolean;
}

const NO_PARAMETERS: ReadonlyMap<string, string> = new Map();

/** Reads a Content-Type or a Content-Disposition. */
export function parseParameterized(header: string): Parameterized {
  let at = header.indexOf(";");
  if (at === -1) return { value: header.trim().toLowerCase(), parameters: NO_PARAMETERS };
  const value = header.slice(0, at).trim().toLowerCase();
  const parameters = new Map<string, string>();
  let hasStrayText = false;
  while (at < header.length) {
    const start = ++at;
    while (at < header.length && header[at] !== "=" && header[at] !== ";") at++;
    if (header[at] !== "=") {
      hasStrayText ||= header.slice(start, at).trim() !== "";
      continue;
    }
    const name = header.slice(start, at++).trim().toLowerCase();
    while (header[at] === " " || header[at] === "\t") at++;
    const close = header[at] === '"' ? closingQuote(header, at) : undefined;
    let end = header.indexOf(";", close ?? at);
    if (end === -1) end = header.length;
    const text = close === undefined
      ? header.slice(at, end).trim()
      : header.slice(at + 1, close).replaceAll('\\"', '"');
    if (!parameters.has(name)) parameters.set(name, text);
    hasStrayText ||= close !== undefined && header.slice(close + 1, end).trim() !== "";
    at = end;
  }
  return { value, parameters, hasStrayText };
}

/** Libraries write a quote as `\"`, while browsers leave backslashes alone, even one that ends the value. */
function closingQuote(header: string, open: number): number {
  for (let at = header.indexOf('"', open + 1); at !== -1; at = header.indexOf('"', at + 1)) {
    if (header[at - 1] !== "\\" || at === header.length - 1 || header[at + 1] === ";") return at;
  }
  return header.length;
}

export const URL_ENCODED = "application/x-www-form-urlencoded";
export const MULTIPART = "multipart/form-data";

export function isJsonType(type: string): boolean {
  return type === "application/json" || type === "text/json" || type.endsWith("+json");
}

export function isFormType(type: string): boolean {
  return type === URL_ENCODED || type === MULTIPART;
}
