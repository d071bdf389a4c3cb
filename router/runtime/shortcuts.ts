/**
 * Shortcuts read a runtime's private state, where the Fetch API is slow or does not expose a fact. Each has a fallback
 * that uses public APIs.
 */
import type { BodySource } from "./types.ts";

/** CI sets this before Psi loads, to test the fallbacks. */
const allowed = !(Symbol.for("psi.noShortcuts") in globalThis);

/** Whether a shortcut may be used: only if it gets its samples right on this version of the runtime. */
export function passesSelfTest(trial: () => boolean): boolean {
  try {
    return allowed && trial();
  } catch {
    return false;
  }
}

/**
 * The versions of Deno that CI runs. A self-test cannot show that writing private state is safe, so writes that are
 * only for speed apply to these versions alone. No fix may depend on this list.
 */
const TESTED_DENO = ["2.5", "2.9"];

export function mayWriteDenoState(): boolean {
  const version = (globalThis as { Deno?: { version: { deno: string } } }).Deno?.version.deno;
  return TESTED_DENO.some((tested) => version?.startsWith(`${tested}.`));
}

/** The symbol with this description on `sample`. If there is none, returns a new symbol that no object has. */
export function slotOf(sample: object, name: string): symbol {
  return Object.getOwnPropertySymbols(sample).find(({ description }) => description === name) ?? Symbol();
}

export function asSource(value: unknown): BodySource | undefined {
  return typeof value === "string" || value instanceof Uint8Array || value instanceof Blob ? value : undefined;
}
