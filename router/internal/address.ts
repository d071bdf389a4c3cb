const MAPPED = /^::ffff:([\da-f]{1,4}):([\da-f]{1,4})$/;

/** An IP address as canonical text: IPv6 in RFC 5952's form without a zone, and IPv4-mapped as IPv4. */
export function canonicalAddress(address: string | undefined): string | undefined {
  if (!address?.includes(":")) return address || undefined;
  if (address.startsWith("::ffff:") && address.includes(".")) return address.slice(7);
  const url = `http://[${address.replace(/^\[|%.*|\]$/g, "")}]`;
  if (!URL.canParse(url)) return undefined;
  const text = new URL(url).hostname.slice(1, -1);
  const groups = MAPPED.exec(text)?.slice(1).map((group) => parseInt(group, 16));
  return groups ? groups.flatMap((group) => [group >> 8, group & 255]).join(".") : text;
}

const HOST = /^(?:[\w.~-]+|\[[\da-f:.]+\])(?::\d*)?$/i;
/** The last valid host. Nearly every request names the same host as the request before it. */
let knownHost = "localhost";

/** Whether the text is a host name or address, with an optional port, and nothing else. */
export function isHost(host: string): boolean {
  if (host === knownHost) return true;
  if (!HOST.test(host) || !URL.canParse(`http://${host}`)) return false;
  knownHost = host;
  return true;
}
