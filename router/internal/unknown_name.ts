/** A name may come from a client, and comparing long ones is slow. */
const MAX_LENGTH = 100;

/** The error for a route or template that does not exist. A `TemplateError` that wraps it repeats its message. */
export class UnknownNameError extends Error {}

/** The Levenshtein distance. It is not from a library, because the core imports no package. */
function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let row = 0; row < from.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replaced = previous[column] + (from[row] === to[column] ? 0 : 1);
      current.push(Math.min(replaced, previous[column + 1] + 1, current[column] + 1));
    }
    previous = current;
  }
  return previous[to.length];
}

/** The known name of which `name` may be a typo. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  if (typeof name !== "string" || name.length > MAX_LENGTH) return undefined;
  let nearest: string | undefined;
  let allowed = Math.min(3, Math.floor(name.length / 2));
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) > allowed) continue;
    const distance = editDistance(name, candidate);
    if (distance > allowed) continue;
    nearest = candidate;
    allowed = distance - 1;
  }
  return nearest;
}

/** A "Did you mean" sentence to append to a message, or an empty string. */
export function suggestion(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? "" : `. Did you mean ${JSON.stringify(nearest)}?`;
}
