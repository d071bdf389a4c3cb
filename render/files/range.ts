/** The bytes from `start` up to, but not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

const SINGLE_RANGE = /^bytes=[ \t]*(\d*)-(\d*)$/i;

/**
 * Reads a `Range` header (RFC 9110, section 14.1.2). Returns `undefined`, meaning the whole file, if the header is
 * malformed or lists several ranges. A server may ignore such headers, and serving many ranges could overload it.
 */
export function parseRange(header: string, size: number): Range | "unsatisfiable" | undefined {
  const [, first, last] = SINGLE_RANGE.exec(header) ?? [];
  if ((!first && !last) || size === 0) return undefined;
  if (!first) return Number(last) === 0 ? "unsatisfiable" : { start: Math.max(0, size - Number(last)), end: size };
  const start = Number(first);
  if (last && Number(last) < start) return undefined;
  return start >= size ? "unsatisfiable" : { start, end: last ? Math.min(size, Number(last) + 1) : size };
}
