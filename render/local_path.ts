const BASE = "http://local.invalid";

/**
 * Returns `text` if it is a path on this site, or else the fallback. Use it before you redirect to any place that a
 * client has chosen, such as the `next` of a login page.
 *
 * @param text A path that starts with one slash. It may have a query and a fragment.
 *
 * @example
 * ```ts
 * import { localPath } from "@psijs/psi/render";
 *
 * console.log(localPath("/notes?page=2", "/")); // /notes?page=2
 * console.log(localPath("//evil.example", "/")); // /
 * ```
 */
export function localPath(text: unknown, fallback: string): string {
  // Browsers read a backslash as a slash, and skip tabs and line breaks.
  if (typeof text !== "string" || !/^\/(?!\/)/.test(text) || /^[^?#]*\\|\p{Cc}/u.test(text)) return fallback;
  const path = new URL(text, BASE).href.slice(BASE.length);
  // Resolving dot segments can leave two slashes in front.
  return path.startsWith("//") ? fallback : path;
}
