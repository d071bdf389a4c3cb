/** Tells whether two clients would have got the same response: by `Vary`, and likewise by what the handler read. */
import type { Context, ContextKey } from "../../mod.ts";
import { viewValuesKey } from "../../render/insiders.ts";
import { keysOf } from "../../router/insiders.ts";
import { digest } from "../limit/keys.ts";
import { isSession } from "../session/privacy.ts";
import { withoutValidators } from "../response/validators.ts";

/** A value with more parts than this is compared by identity. */
const MAX_PARTS = 1000;
/** The names under which a snapshot's `reads` lists the two addresses. */
const ADDRESSES = { ip: "client address", peer: "peer address" };
/** Appears in a snapshot's `reads` if the response is right only for a visitor who has no session. */
export const NO_SESSION = "no session";

/** The context's values as text, by name: all that could shape a response, or only the `wanted` ones. */
export function describeValues(ctx: Context, wanted?: readonly string[]): [name: string, text: string][] {
  const described: [string, string][] = [];
  const isWanted = (name: string) => wanted?.includes(name) ?? true;
  for (const key of keysOf(ctx)) {
    if (key.neutral || !isWanted(key.name)) continue;
    const value = key === viewValuesKey ? comparedViewValues(ctx) : ctx.get(key);
    // Only the use of a session can shape a response, and `work.ts` looks for that.
    described.push([key.name, isSession(ctx, value) ? "session" : describe(value)]);
  }
  for (const member of ["ip", "peer"] as const) {
    if (isWanted(ADDRESSES[member])) described.push([ADDRESSES[member], ctx[member] ?? ""]);
  }
  return described;
}

/** The nonce is left out, since `privacy.ts` looks for it in the response itself. */
export function comparedViewValues(ctx: Context): Record<string, unknown> {
  return { ...ctx.get(viewValuesKey), nonce: undefined };
}

export function shapingReads(keys: Iterable<ContextKey<unknown>>, addresses: Iterable<"ip" | "peer">): string[] {
  const names = [...keys].filter((key) => !key.neutral).map((key) => key.name);
  return [...names, ...Array.from(addresses, (member) => ADDRESSES[member])];
}

/** The digest of the headers that a response varies by, and of the values that it read. */
export function variantOf(vary: readonly string[], headers: Headers, values: readonly [string, string][]): string {
  if (vary.length === 0 && values.length === 0) return "";
  const varied = vary.includes("*") ? [...withoutValidators(headers)] : vary.map((name) => [name, headers.get(name)]);
  return digest(JSON.stringify([varied, values]));
}

/** Describes plain data by its content. Other objects may hide state, so they are described by identity. */
export function describe(value: unknown, budget: { left: number } = { left: MAX_PARTS }): string {
  budget.left--;
  if (typeof value === "string") return JSON.stringify(value);
  if (Object(value) !== value) return `${typeof value} ${String(value)}`;
  if (value instanceof Date) return `date ${value.getTime()}`;
  const isPlain = Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));
  if (!isPlain) return identityOf(value as object);
  const members = [];
  for (const [name, member] of Object.entries(value as object)) {
    if (budget.left <= 0) return identityOf(value as object);
    members.push(JSON.stringify(name) + describe(member, budget));
  }
  return `${Array.isArray(value) ? "array" : "object"}(${members})`;
}

const identities = new WeakMap<object, string>();

function identityOf(value: object): string {
  if (!identities.has(value)) identities.set(value, crypto.randomUUID());
  return identities.get(value)!;
}
