/** Tells whether two clients would have got the same response: by `Vary`, and likewise by what the handler read. */
import { contextKey } from "../../router/context_key.ts";
import { exchangeOf } from "../../router/exchange.ts";
import type { Context } from "../../router/types.ts";
import { digest } from "../limit/keys.ts";

/** The keys of Psi's own middleware that do not shape a response. `privacy.ts` looks for the first two in it. */
const NEUTRAL = new Set([
  "CSP nonce",
  "request id",
  "log fields",
  "secure headers",
  "server timings",
  "span",
  "templates",
]);

/** The name of the key that templates get their `nonce` through. */
export const VIEW_VALUES = "view values";

/** A value with more parts than this is compared by identity. */
const MAX_PARTS = 1000;

/** Stands for `ctx.ip` among the values that were read. It is never set. */
const addressKey = contextKey<never>("client address");

/** Keeps what comes of this request from clients at other addresses, should it be shared work. */
export function dependOnAddress(ctx: Context): void {
  ctx.has(addressKey);
}

/** Collects the names of the headers that are looked up from now on. Only for a request of our own making. */
export function recordLookups(headers: Headers): Set<string> {
  const names = new Set<string>();
  const recording = <T>(lookUp: (name: string) => T) => (name: string): T => {
    const found = lookUp.call(headers, name);
    names.add(name.toLowerCase());
    return found;
  };
  Object.assign(headers, { get: recording(headers.get), has: recording(headers.has) });
  return names;
}

/** Collects the names of the values that are read from a context from now on. */
export function recordReads(ctx: Context): Set<string> {
  const names = new Set<string>();
  const has = ctx.has.bind(ctx);
  // `get` asks `has` first.
  ctx.has = (key) => {
    names.add(key.name);
    return has(key);
  };
  return names;
}

/** The context's values as text, by name: all that could shape a response, or only the `wanted` ones. */
export function describeValues(ctx: Context, wanted?: readonly string[]): [name: string, text: string][] {
  const described: [string, string][] = [];
  for (const key of exchangeOf(ctx).values?.keys() ?? []) {
    if (wanted ? !wanted.includes(key.name) : NEUTRAL.has(key.name)) continue;
    const value = key.name === VIEW_VALUES ? { ...ctx.get(key) as object, nonce: undefined } : ctx.get(key);
    described.push([key.name, describe(value, { left: MAX_PARTS })]);
  }
  if (wanted?.includes(addressKey.name) ?? true) described.push([addressKey.name, ctx.ip ?? ""]);
  return described;
}

export function shapingReads(names: ReadonlySet<string>): string[] {
  return [...names].filter((name) => !NEUTRAL.has(name)).sort();
}

/** The digest of the headers that a response varies by, and of the values that it read. */
export function variantOf(vary: readonly string[], headers: Headers, values: readonly [string, string][]): string {
  if (vary.length === 0 && values.length === 0) return "";
  return digest(JSON.stringify([vary.map((name) => [name, headers.get(name)]), values]));
}

/** Plain data goes by its content. Anything else may hide state, so it goes by identity. */
function describe(value: unknown, budget: { left: number }): string {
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
