import type { Params } from "./params.ts";
import { isLiteral, parsePattern, type Segment } from "./pattern.ts";
import { matchSegment } from "./segment.ts";

/** A parsed pattern for host names. */
export interface HostPattern {
  /** Whether it starts with `*.`, which stands for one or more labels. */
  readonly wildcard: boolean;
  readonly labels: readonly Segment[];
  readonly names: readonly string[];
}

export function parseHost(text: string): HostPattern {
  const fail = (reason: string): never => {
    throw new TypeError(`Cannot parse the host pattern "${text}": ${reason}`);
  };
  if (typeof text !== "string") fail("it is not a string");
  const wildcard = text.startsWith("*.");
  const { segments, names } = parsePattern(text.replace(/\.$/, ""), ".", wildcard ? 2 : 0);
  for (const label of segments) {
    const literals = [label.prefix, ...label.params.map(({ suffix }) => suffix)].join("");
    if (label.wildcard) fail('"*" can only be the first label');
    if (isLiteral(label) && literals === "") fail("it has an empty label");
    if (/[:/]/.test(literals) && !/^\[[\da-f:]+\]$/i.test(text)) {
      fail("give the scheme and port as their own conditions");
    }
  }
  return { wildcard, labels: segments.map(ignoringCase), names };
}

function ignoringCase(label: Segment): Segment {
  const prefix = isLiteral(label) ? toAscii(label.prefix) : label.prefix.toLowerCase();
  const params = label.params.map(({ regex, suffix, ...param }) => {
    return { ...param, regex: regex && new RegExp(regex, `${regex.flags}i`), suffix: suffix.toLowerCase() };
  });
  return { ...label, prefix, params };
}

/** Adds the host's params to `into`, or returns false. `hostname` comes from a URL, so it is in lower case. */
export function matchHost({ wildcard, labels }: HostPattern, hostname: string, into: Params): boolean {
  const given = (hostname.endsWith(".") ? hostname.slice(0, -1) : hostname).split(".");
  const extra = given.length - labels.length;
  if (wildcard ? extra < 1 || given.includes("") : extra !== 0) return false;
  return labels.every((label, index) => matchSegment(label, given[extra + index], into));
}

/** A label as a URL holds it: in lower case, and in Punycode if need be. */
function toAscii(label: string): string {
  return /^[ -~]*$/.test(label) ? label.toLowerCase() : new URL(`http://${label}`).hostname;
}
