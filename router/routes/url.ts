/** Builds the URL of a route: the reverse of matching. */
import { isHost } from "../internal/address.ts";
import { decodePath } from "../internal/path.ts";
import { warn } from "../internal/stdio/report.ts";
import { matchHost, parseHost } from "../match/host.ts";
import type { Params } from "../match/params.ts";
import { type Param, parsePath, type Pattern, type Segment } from "../match/pattern.ts";
import { matchSegment } from "../match/segment.ts";
import type { Conditions, Route, UrlValues } from "../types.ts";
import { fits } from "./conditions.ts";

const patterns = new WeakMap<Route, Pattern>();
const warned = new WeakSet<Route>();

/** The path, or the absolute URL if the route names a host. The scheme and port then come from `current`. */
export function buildUrl(
  route: Route,
  params: UrlValues,
  query: UrlValues | URLSearchParams,
  current: URL | undefined,
  prefix: string,
): string {
  let pattern = patterns.get(route);
  if (!pattern) patterns.set(route, pattern = parsePath(route.pattern));
  warnOfUnused(route, pattern, params);
  try {
    const path = pattern.segments.map((segment) => `/${fillPathSegment(segment, params)}`).join("");
    if (path.startsWith("//")) throw new Error("a path that starts with two slashes would name another host");
    return originOf(route.conditions, params, current) + prefix + path + queryString(route.conditions, query);
  } catch (cause) {
    throw new TypeError(`Cannot build the URL of "${route.options.name}": ${(cause as Error).message}`);
  }
}

/** Warns of a param that the pattern lacks. It was usually meant for the query. */
function warnOfUnused(route: Route, { names }: Pattern, params: UrlValues): void {
  if (warned.has(route)) return;
  const isOfHost = (name: string) => route.conditions.some(({ host }) => host && parseHost(host).names.includes(name));
  const unused = Object.keys(params).find((name) =>
    params[name] !== undefined && !names.includes(name) && !isOfHost(name)
  );
  if (unused === undefined) return;
  warned.add(route);
  const what =
    `The route "${route.options.name}" has no param "${unused}" in ${route.pattern}, so its URL leaves that out`;
  warn(`${what}. A query goes in the third argument.`);
}

function fillPathSegment(segment: Segment, params: UrlValues): string {
  const text = segment.wildcard ? segment.prefix + valueOf("*", params) : fill(segment, params);
  return (segment.wildcard ? text.split("/") : [text]).map((piece) => {
    // Clients resolve dot segments, even encoded ones, before they send a URL.
    if (piece === "." || piece === "..") throw new Error(`"${piece}" cannot be a segment of a path`);
    const encoded = encodeURIComponent(piece).replace(/%(?:40|3A|2C)/g, decodeURIComponent);
    if (decodePath(encoded) === undefined) throw new Error(`${JSON.stringify(piece)} has a control character`);
    return encoded;
  }).join("/");
}

/** The text of a segment, checked to match its own pattern with the same values. */
function fill(segment: Segment, params: UrlValues): string {
  const values = segment.params.map((param) => checkedValue(param, params));
  const text = segment.prefix + values.map((value, index) => value + segment.params[index].suffix).join("");
  const matched: Params = {};
  matchSegment(segment, text, matched);
  const unfit = segment.params.find(({ name }, index) => matched[name] !== values[index]);
  if (unfit) throw new Error(`${JSON.stringify(text)} would be read back with another value for "${unfit.name}"`);
  return text;
}

function checkedValue({ name, source, regex }: Param, params: UrlValues): string {
  if (name === "") throw new Error(`the param {:${source}} has no name to give it a value by`);
  const value = valueOf(name, params);
  if (value === "") throw new Error(`the param "${name}" is empty`);
  if (regex?.test(value) === false) throw new Error(`${JSON.stringify(value)} does not fit {${name}:${source}}`);
  return value;
}

function valueOf(name: string, params: UrlValues): string {
  const value = Object.hasOwn(params, name) ? params[name] : undefined;
  if (value === undefined || value === null) throw new Error(`the param "${name}" is missing`);
  if (typeof value === "object" || Number.isNaN(value)) throw new Error(`the param "${name}" is not text or a number`);
  return String(value);
}

function originOf(conditions: readonly Conditions[], params: UrlValues, current: URL | undefined): string {
  const last = <K extends keyof Conditions>(key: K) => conditions.findLast((c) => c[key] !== undefined)?.[key];
  const text = last("host");
  if (text === undefined) return "";
  const host = parseHost(text);
  let hostname: string;
  if (host.wildcard) {
    if (!current || !matchHost(host, current.hostname, {})) throw new Error(`"${text}" does not name one host`);
    hostname = current.hostname;
  } else {
    const labels = host.labels.map((label) => fill(label, params));
    hostname = labels.join(".");
    if (!isHost(hostname) || labels.some((label) => !/^[\w-]+$|^\[.*\]$/.test(label))) {
      throw new Error(`${JSON.stringify(hostname)} does not fit the host "${text}"`);
    }
  }
  const scheme = last("scheme") ?? current?.protocol.slice(0, -1) ?? "https";
  const port = last("port") ?? (current?.protocol === `${scheme}:` ? current.port : "");
  return new URL(`${scheme}://${hostname}:${port}`).origin;
}

function queryString(conditions: readonly Conditions[], query: UrlValues | URLSearchParams): string {
  const search = new URLSearchParams();
  for (const [name, values] of query instanceof URLSearchParams ? query : Object.entries(query)) {
    for (const value of [values].flat()) {
      if (typeof value === "object" && value !== null) throw new Error(`the query's "${name}" is not text or a number`);
      if (value !== undefined && value !== null) search.append(name, String(value));
    }
  }
  for (const [name, required] of conditions.flatMap((c) => Object.entries(c.query ?? {}))) {
    if (typeof required === "string" && !search.has(name)) search.append(name, required);
    if (!search.getAll(name).some((value) => fits(value, required))) {
      throw new Error(`the query's "${name}" does not fit the route's condition`);
    }
  }
  const text = search.toString();
  return text && `?${text}`;
}
