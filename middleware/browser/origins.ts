import { optionError } from "../../router/internal/mod.ts";

const ORIGIN = /^([a-z][a-z\d+.-]*:\/\/)(\*\.)?([^\s/?#@*\\]+)\/?$/i;
const LABELS = /^[\w-]+(?:\.[\w-]+)*$/;

/** A test of an `Origin` header against a list such as `https://example.com` and `https://*.example.com`. */
export function originMatcher(owner: string, origins: unknown): (origin: string) => boolean {
  const exact = new Set<string>();
  const wildcards: [scheme: string, suffix: string][] = [];
  for (const origin of [origins].flat()) {
    const parts = typeof origin === "string" ? ORIGIN.exec(origin) : null;
    if (!parts || !URL.canParse(parts[1] + parts[3])) {
      const example = '"https://example.com" or "https://*.example.com"';
      throw optionError(owner, `${JSON.stringify(origin)} is not an origin such as ${example}`);
    }
    // Normalise the origin as a browser does: lower case, Punycode, and no default port.
    const { protocol, host } = new URL(parts[1] + parts[3]);
    if (parts[2]) wildcards.push([`${protocol}//`, `.${host}`]);
    else exact.add(`${protocol}//${host}`);
  }
  return (origin) =>
    exact.has(origin) ||
    wildcards.some(([scheme, suffix]) =>
      origin.startsWith(scheme) && origin.endsWith(suffix) && LABELS.test(origin.slice(scheme.length, -suffix.length))
    );
}
