/**
 * Parses the wanted cookies of a Cookie header, unquoted and percent-decoded. If a name is repeated, the first value
 * counts, since it has the most specific path (RFC 6265, section 5.4).
 */
export function parseCookies(header: string | null, isWanted: (name: string) => boolean): Map<string, string> {
  const cookies = new Map<string, string>();
  for (let start = 0, end; header !== null && start < header.length; start = end + 1) {
    end = header.indexOf(";", start);
    if (end === -1) end = header.length;
    const pair = header.slice(start, end);
    const equals = pair.indexOf("=");
    const name = pair.slice(0, equals).trim();
    if (equals === -1 || !isWanted(name) || cookies.has(name)) continue;
    let value = pair.slice(equals + 1).trim();
    if (value.length > 1 && value[0] === '"' && value.endsWith('"')) value = value.slice(1, -1);
    try {
      cookies.set(name, value.includes("%") ? decodeURIComponent(value) : value);
    } catch {
      // Percent-encoding is only a convention in cookies, so keep the value as it is.
      cookies.set(name, value);
    }
  }
  return cookies;
}
