/** The `Accept` family of headers (RFC 9110, section 12.5). */

type Parameter = readonly [name: string, value: string];

/** One entry of such a header. */
export interface Preference {
  /** In lower case, without parameters. */
  readonly value: string;
  readonly quality: number;
  /** The parameters before `q`, in lower case. */
  readonly parameters: readonly Parameter[];
}

/** Entries past this many are ignored. */
const MAX_ENTRIES = 64;
const MAX_PARAMETERS = 16;
const QUOTED = /"(?:[^"\\]|\\.?)*(?:"|$)/gs;

/** The entries in the order written. A malformed weight counts as 1. */
export function parseAccept(header: string): Preference[] {
  const preferences: Preference[] = [];
  // Inside quotes a comma or semicolon is text.
  const unquoted = header.replace(QUOTED, (quoted) => quoted.replace(/["\\]/g, "").replace(/[,;]/g, "\0"));
  for (const entry of unquoted.toLowerCase().split(",", MAX_ENTRIES)) {
    const [value, ...rest] = entry.split(";", MAX_PARAMETERS).map((part) => part.trim());
    if (value === "") continue;
    const at = rest.findIndex((parameter) => parameter.startsWith("q="));
    const weight = parseFloat(rest[at]?.slice(2) ?? "");
    const parameters = rest.slice(0, at === -1 ? undefined : at).map((text): Parameter => {
      const name = text.split("=", 1)[0];
      return [name.trim(), text.slice(name.length + 1).trim()];
    });
    preferences.push({ value, quality: weight >= 0 && weight < 1 ? weight : 1, parameters });
  }
  return preferences;
}

/**
 * The media type or content coding that the client likes best. The most specific entry sets an offer's weight. At
 * equal weight a named offer beats one that only a wildcard covers, and then the earlier offer wins.
 *
 * @param header The value of `Accept` or `Accept-Encoding`.
 * @param offers What the server has, best first.
 *
 * @example
 * ```ts
 * import { bestOffer } from "@psijs/psi/render";
 *
 * console.log(bestOffer("gzip;q=0.5, br", ["gzip", "br"])); // br
 * ```
 */
export function bestOffer<T extends string>(header: string, offers: readonly T[]): T | undefined {
  const preferences = parseAccept(header);
  let best: T | undefined;
  let bestQuality = 0;
  let bestRank = 0;
  for (const offer of offers) {
    const { quality, rank } = weigh(parseAccept(offer)[0], preferences);
    if (quality > bestQuality || (quality === bestQuality && quality > 0 && rank < bestRank)) {
      [best, bestQuality, bestRank] = [offer, quality, rank];
    }
  }
  return best;
}

/** The weight that the most specific entry gives an offer, and how far that entry is from naming it in full. */
function weigh({ value: name, parameters }: Preference, preferences: readonly Preference[]) {
  const ranges = [name, `${name.split("/")[0]}/*`, name.includes("/") ? "*/*" : "*"];
  const own = new Map(parameters);
  let best = { quality: 0, rank: Infinity };
  for (const { value, quality, parameters } of preferences) {
    // An entry's charset does not rule an offer out, and nor does a parameter that the offer lacks.
    const shared = parameters.filter(([name]) => name !== "charset" && own.has(name));
    if (!ranges.includes(value) || shared.some(([name, value]) => own.get(name) !== value)) continue;
    const rank = ranges.indexOf(value) * MAX_PARAMETERS - shared.length;
    if (rank < best.rank) best = { quality, rank };
  }
  return best;
}
