import { closestMatch } from "leven";

/** A name may come from a client, and comparing long ones is slow. */
const MAX_LENGTH = 100;

/** The error for a route or template that does not exist. A template's own error repeats its message. */
export class UnknownNameError extends Error {}

/** The known name of which `name` may be a typo. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  if (typeof name !== "string" || name.length > MAX_LENGTH) return undefined;
  return closestMatch(name, [...known], { maxDistance: Math.min(3, Math.floor(name.length / 2)) });
}

/** A sentence to put at the end of a message, or nothing. */
export function suggestion(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? "" : `. Did you mean ${JSON.stringify(nearest)}?`;
}
