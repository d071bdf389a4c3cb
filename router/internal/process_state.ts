/** Set-ups that work in one process but not in several. `serve` must know of them before it starts workers. */

/** Warnings beyond this number are dropped, since a factory may be called once for each tenant. */
const MAX_WARNINGS = 20;

/** Each entry is a sentence that says what is wrong, and what to do. */
export const withWorkers: { readonly refusals: Set<string>; readonly warnings: Set<string> } = {
  refusals: /* @__PURE__ */ new Set(),
  warnings: /* @__PURE__ */ new Set(),
};

/** Makes `serve` throw with this reason if it has workers. */
export function refuseWorkers(reason: string): void {
  withWorkers.refusals.add(reason);
}

/** Makes `serve` print this warning once if it has workers. */
export function warnIfWorkers(warning: string): void {
  if (withWorkers.warnings.size < MAX_WARNINGS) withWorkers.warnings.add(warning);
}
