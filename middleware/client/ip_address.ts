/** Reads IP addresses and tests them against ranges. Plain IPv4, the usual case, never reaches the library. */
import ipaddr from "ipaddr.js";
import { canonicalAddress, optionError } from "../../router/internal/mod.ts";

const NAMED_RANGES: Readonly<Record<string, readonly string[]>> = {
  loopback: ["127.0.0.0/8", "::1"],
  private: ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"],
};

const MAX_NODE_LENGTH = 100;
/** A port may be obfuscated (RFC 7239, section 6.3). */
const WITH_PORT = /^(?:\[([^\]]+)\]|([\d.]+))(?::(?:\d{1,5}|_[\w.-]+))?$/;
const IPV6 = /^([\da-f]*:[\da-f:.]+)(?:%[\w.~-]+)?$/i;
const ZERO = 48;
const DOT = 46;

/** Four decimal parts as a number, or -1. Leading zeros are refused, since some parsers read them as octal. */
function parseIpv4(text: string): number {
  let address = 0;
  let part = -1;
  let dots = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === DOT) {
      if (part === -1 || ++dots > 3) return -1;
      address = address << 8 | part;
      part = -1;
    } else {
      if (code < ZERO || code > ZERO + 9 || part === 0) return -1;
      part = Math.max(part, 0) * 10 + code - ZERO;
      if (part > 255) return -1;
    }
  }
  return dots === 3 && part !== -1 ? (address << 8 | part) >>> 0 : -1;
}

/** The canonical form of a bare address, or `undefined` if the text is not an address. */
function parseAddress(text: string): string | undefined {
  if (parseIpv4(text) !== -1) return text;
  const bare = IPV6.exec(text)?.[1];
  const address = bare && canonicalAddress(`[${bare}]`);
  return address || undefined;
}

/** The canonical address in one entry of a forwarding header, which may have quotes, brackets and a port. */
export function parseNode(text: string): string | undefined {
  const address = addressIn(text);
  // Proxies write these when they do not know the address, and no client can have them.
  return address === "0.0.0.0" || address === "::" ? undefined : address;
}

function addressIn(text: string): string | undefined {
  if (parseIpv4(text) !== -1) return text;
  if (text.length > MAX_NODE_LENGTH) return undefined;
  if (text.startsWith('"') && text.endsWith('"')) text = text.slice(1, -1);
  const parts = WITH_PORT.exec(text);
  return parseAddress(parts ? parts[1] ?? parts[2] : text);
}

/** The first `prefix` bits of an IPv6 address, as text. */
export function ipv6Network(address: string, prefix: number): string {
  const parts = ipaddr.IPv6.parse(address).parts.slice(0, Math.ceil(prefix / 16));
  const kept = parts.map((part, index) => part & 0xffff << Math.max(0, index * 16 + 16 - prefix));
  return `${kept.map((part) => part.toString(16)).join(":")}/${prefix}`;
}

/** Addresses, CIDR ranges and the names `loopback`, `private` and `unix`. */
export class AddressSet {
  /** Whether the set includes the peers of Unix sockets, which have no address. */
  readonly unix: boolean;
  /** The IPv4 networks of each mask, so that a long list costs no more than a short one. */
  readonly #ipv4: { mask: number; networks: Set<number> }[] = [];
  readonly #ipv6: [ipaddr.IPv6, number][] = [];

  constructor(owner: string, option: string, entries: readonly string[]) {
    if (!Array.isArray(entries)) throw optionError(owner, `${option} must be an array`);
    this.unix = entries.includes("unix");
    for (const entry of entries) {
      if (entry === "unix") continue;
      for (const range of Object.hasOwn(NAMED_RANGES, entry) ? NAMED_RANGES[entry] : [entry]) {
        if (typeof range === "string" && this.#add(range)) continue;
        const kinds = 'an address, a CIDR range, "loopback", "private" or "unix"';
        throw optionError(owner, `${JSON.stringify(entry)} in ${option} is not ${kinds}`);
      }
    }
  }

  /** `address` is canonical, as `ctx.ip` is. */
  has(address: string): boolean {
    const ipv4 = parseIpv4(address);
    if (ipv4 !== -1) {
      for (const { mask, networks } of this.#ipv4) if (networks.has(ipv4 & mask)) return true;
      return false;
    }
    if (this.#ipv6.length === 0 || !ipaddr.IPv6.isValid(address)) return false;
    const ipv6 = ipaddr.IPv6.parse(address);
    return this.#ipv6.some((range) => ipv6.match(range));
  }

  #add(range: string): boolean {
    const [, text = "", length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range.trim()) ?? [];
    const address = parseAddress(text);
    const width = text.includes(":") ? 128 : 32;
    const hostBits = width - Number(length ?? width);
    if (address === undefined || hostBits < 0) return false;
    if (address.includes(":")) {
      this.#ipv6.push([ipaddr.IPv6.parse(address), width - hostBits]);
      return true;
    }
    if (hostBits > 32) return false;
    const mask = hostBits === 32 ? 0 : -1 << hostBits;
    let group = this.#ipv4.find((group) => group.mask === mask);
    if (!group) this.#ipv4.push(group = { mask, networks: new Set() });
    group.networks.add(parseIpv4(address) & mask);
    return true;
  }
}
