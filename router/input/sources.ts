/** Reads the fields of each part of a request other than its body. */
import type { Field } from "../body/fields.ts";
import { parseQuery } from "../body/url_encoded.ts";
import type { Exchange } from "../context/exchange.ts";
import { parseCookies } from "../http/cookies.ts";
import { describe } from "../schema/shape.ts";
import type { Schema } from "../types.ts";

export type TextSource = "params" | "query" | "headers" | "cookies";

export const TEXT_SOURCES: Record<TextSource, (ctx: Exchange, schema: Schema) => Field[]> = {
  params: (ctx) => Object.entries(ctx.params),
  query: (ctx) => parseQuery(ctx.target.search.slice(1)),
  headers: (ctx, schema) => headerFields(ctx.request.headers, schema),
  cookies: (ctx, schema) => cookieFields(ctx.request.headers.get("cookie"), schema),
};

/**
 * Reads headers under the schema's own spelling of each name. Undeclared headers are left out unless the schema is
 * open, since clients and proxies add some that a strict object would refuse.
 */
function headerFields(headers: Headers, schema: Schema): Field[] {
  const { shape } = describe(schema);
  const names = new Map(shape.isOpen ? Array.from(headers.keys(), (name) => [name, name]) : []);
  for (const name of shape.names) names.set(name.toLowerCase(), name);
  const fields: Field[] = [];
  for (const name of names.values()) {
    const value = headers.get(name);
    if (value === null) continue;
    const items = shape.property(name).types.has("array") ? value.split(",") : [value];
    for (const item of items) fields.push([name, item.trim()]);
  }
  return fields;
}

function cookieFields(header: string | null, schema: Schema): Field[] {
  const { shape } = describe(schema);
  return [...parseCookies(header, (name) => shape.isOpen || shape.declares(name))];
}
