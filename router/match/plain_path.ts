/** Most paths have nothing to decode or normalise. One pass proves that, and hashes the path for the router. */

export const SLASH = 47;
const DOT = 46, QUESTION_MARK = 63;
const IS_PLAIN = Uint8Array.from(
  { length: 128 },
  (_, code) => +/[\w!$&'()*+,./:;=@~-]/.test(String.fromCharCode(code)),
);

/** The last plain path that was found, and where. Routing nearly always comes next. */
export const lastPlain = { path: "/", hash: hashOf("/"), url: "/", start: 0 };

/** The path that starts at `start` in a URL, if it is plain. */
export function plainPathIn(url: string, start: number): string | undefined {
  let hash = 0;
  let end = start;
  for (let previous = 0; end < url.length; end++) {
    const code = url.charCodeAt(end);
    if (code > 127 || IS_PLAIN[code] === 0) {
      if (code === QUESTION_MARK) break;
      return undefined;
    }
    if (code === DOT && previous === SLASH) return undefined;
    hash = mix(hash, previous = code);
  }
  lastPlain.hash = hash;
  lastPlain.url = url;
  lastPlain.start = start;
  return lastPlain.path = url.slice(start, end);
}

export function hashOf(text: string, hash = 0): number {
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

/** One step of a string hash, kept small enough for engines to store unboxed. */
export function mix(hash: number, code: number): number {
  return (Math.imul(hash, 31) + code) & 0x3fffffff;
}
