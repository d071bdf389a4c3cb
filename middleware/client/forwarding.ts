/** Reads forwarding headers from the right, so that nothing a client put on the left can change what a proxy added. */
import { parseNode } from "./ip_address.ts";

/** What one proxy said about the connection that it accepted. */
export interface Hop {
  /** Missing if the entry is garbage, `unknown` or obfuscated. */
  readonly address: string | undefined;
  readonly proto?: string;
  readonly host?: string;
  /** Where the comma before this entry is, or -1 if there is no more to read. */
  readonly rest: number;
}

/** Reads the entry that ends at `end`. */
export type HopReader = (value: string, end: number) => Hop;

/** The reader for a header, by its name in lower case. */
export function hopReader(header: string): HopReader {
  return header === "forwarded" ? readElement : header.endsWith("forwarded-for") ? readListed : readSingle;
}

/** The value that the proxy `count` hops away appended. If the list is too short, returns the last value. */
export function valueOfHop(value: string | null, count: number): string | undefined {
  return (count > 1 ? value?.split(",").at(-count)?.trim() : undefined) ?? lastValue(value);
}

function lastValue(value: string | null): string | undefined {
  return value?.slice(value.lastIndexOf(",") + 1).trim();
}

function readListed(value: string, end: number): Hop {
  const rest = end === 0 ? -1 : value.lastIndexOf(",", end - 1);
  return { address: parseNode(value.slice(rest + 1, end).trim()), rest };
}

/** If a single-address header is repeated, only the last one can be the proxy's. */
function readSingle(value: string): Hop {
  return { address: parseNode(lastValue(value)!), rest: -1 };
}

/** One parameter, or none. Proxies often leave out the quotes that a port or brackets call for. */
const PAIR = /[ \t]*(?:([\w!#$%&'*+.^`|~-]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s";]*))[ \t]*)?(?:;|$)/y;
const MAX_ELEMENT_LENGTH = 1024;

/** An element of `Forwarded` (RFC 7239, section 4). */
function readElement(value: string, end: number): Hop {
  let rest = end - 1;
  for (let quoted = false; rest >= 0 && (quoted || value[rest] !== ","); rest--) {
    if (value[rest] === '"' && !(quoted && value[rest - 1] === "\\")) quoted = !quoted;
  }
  const element = value.slice(rest + 1, end);
  const garbage = { address: undefined, rest };
  if (element.length > MAX_ELEMENT_LENGTH) return garbage;
  const pairs = new Map<string, string>();
  for (PAIR.lastIndex = 0; PAIR.lastIndex < element.length;) {
    const pair = PAIR.exec(element);
    if (!pair) return garbage;
    const name = pair[1]?.toLowerCase();
    if (pairs.has(name)) return garbage;
    if (name) pairs.set(name, pair[3] ?? pair[2].replace(/\\(.)/g, "$1"));
  }
  return { address: parseNode(pairs.get("for") ?? ""), proto: pairs.get("proto"), host: pairs.get("host"), rest };
}
