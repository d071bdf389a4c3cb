import { TOKEN } from "../http/header_syntax.ts";
import { type HostPattern, matchHost, parseHost } from "../match/host.ts";
import type { Params } from "../match/params.ts";
import { checkOptions } from "../internal/options.ts";
import type { Conditions, Context, ValueCondition } from "../types.ts";

/** What a check of conditions records besides its result. */
export interface Findings {
  /** The host's params, once all conditions have held. */
  hostParams: Params | undefined;
  /** The request headers that were consulted. */
  vary: Set<string> | undefined;
}

/** Throws unless the argument of `when` makes sense. */
export function checkConditions(conditions: Conditions): void {
  const fail = (reason: string): never => {
    throw new TypeError(`Cannot use when(): ${reason}`);
  };
  checkOptions("when", conditions, ["host", "port", "scheme", "headers", "query", "test"]);
  const { host, port, scheme, headers = {}, query = {}, test } = conditions;
  if (Object.values(conditions).every((value) => value === undefined)) fail("it needs at least one condition");
  if (host !== undefined) parseHost(host);
  if (port !== undefined && !(Number.isInteger(port) && port > 0 && port < 65536)) fail(`${port} is not a port`);
  if (scheme !== undefined && scheme !== "http" && scheme !== "https") fail('scheme must be "http" or "https"');
  if (test !== undefined && typeof test !== "function") fail("test must be a function");
  for (const name of Object.keys(headers)) if (!TOKEN.test(name)) fail(`"${name}" is not a header name`);
  for (const [name, value] of [...Object.entries(headers), ...Object.entries(query)]) {
    if (value !== true && typeof value !== "string" && !(value instanceof RegExp)) {
      fail(`the condition for "${name}" must be a string, a regex or true`);
    }
  }
}

/** The conditions of one route, from all the `when` calls around it. */
export class Matcher {
  readonly #conditions: readonly Conditions[];
  readonly #hosts: readonly HostPattern[];

  constructor(conditions: readonly Conditions[]) {
    this.#conditions = conditions;
    this.#hosts = conditions.flatMap(({ host }) => host === undefined ? [] : [parseHost(host)]);
  }

  holds(request: Request, ctx: Context, findings: Findings): boolean {
    const hostParams: Params = {};
    if (!this.#hosts.every((host) => matchHost(host, ctx.url.hostname, hostParams))) return false;
    if (!this.#conditions.every((conditions) => othersHold(conditions, request, ctx, findings))) return false;
    findings.hostParams = hostParams;
    return true;
  }

  /** Whether the two matchers have the same conditions. `test` functions are compared by identity. */
  equals(other: Matcher): boolean {
    return this.#describe() === other.#describe() &&
      this.#conditions.every(({ test }, index) => test === other.#conditions[index].test);
  }

  #describe(): string {
    const listed = (values = {}) =>
      Object.entries(values).map(([name, value]) => [name, typeof value, `${value}`]).sort();
    return JSON.stringify(
      this.#conditions.map((c) => [c.host?.toLowerCase(), c.port, c.scheme, listed(c.headers), listed(c.query)]),
    );
  }
}

function othersHold(conditions: Conditions, request: Request, ctx: Context, findings: Findings): boolean {
  const { port, scheme, headers, query, test } = conditions;
  if (scheme !== undefined && ctx.url.protocol !== `${scheme}:`) return false;
  if (port !== undefined && port !== Number(ctx.url.port || (ctx.url.protocol === "https:" ? 443 : 80))) return false;
  for (const name in query) {
    if (!ctx.url.searchParams.getAll(name).some((value) => fits(value, query[name]))) return false;
  }
  for (const name in headers) (findings.vary ??= new Set()).add(name);
  for (const name in headers) if (!fits(request.headers.get(name), headers[name])) return false;
  if (test === undefined) return true;
  const verdict: unknown = test(request, ctx);
  if (verdict instanceof Promise) {
    // A promise is truthy, so an async test would let every request in.
    verdict.catch(() => {});
    throw new TypeError("The test of when() gave a promise: it must be synchronous");
  }
  return Boolean(verdict);
}

export function fits(value: string | null, condition: ValueCondition): boolean {
  if (value === null) return false;
  // Unlike `test`, `search` ignores the position that a global regex remembers.
  return condition instanceof RegExp ? value.search(condition) !== -1 : condition === true || value === condition;
}
