/** Warns of an `init` that a response helper would silently ignore. Throwing would break programs that run today. */
import { warn } from "../internal/stdio/report.ts";
import { suggestion } from "../internal/unknown_name.ts";

/** The most distinct warnings to print, since option names may come from data. */
const MAX_WARNINGS = 20;
const MAX_NAME_LENGTH = 100;

const warned = /* @__PURE__ */ new Set<string>();

/** `options` are the names that the helper takes besides those of a `ResponseInit`. */
export function checkInit(init: unknown, options?: readonly string[]): void {
  if (typeof init === "number" || init === undefined || init === null) return;
  if (typeof init !== "object" || Symbol.iterator in init) {
    return warnOnce("its last argument, which must be a number or { status, headers }");
  }
  for (const name in init) {
    if (name === "status" || name === "headers" || name === "statusText" || options?.includes(name)) continue;
    // A Response or an HttpError is a valid init, and has other members too.
    if (init.constructor !== Object && init.constructor !== undefined) return;
    warnOnce(`the option "${name.slice(0, MAX_NAME_LENGTH)}"`, name, options);
  }
}

function warnOnce(what: string, name = "", options: readonly string[] = []): void {
  if (warned.has(what) || warned.size >= MAX_WARNINGS) return;
  warned.add(what);
  const hint = suggestion(name, ["status", "statusText", "headers", ...options]);
  warn(`A response helper ignores ${what}${hint}`);
}
