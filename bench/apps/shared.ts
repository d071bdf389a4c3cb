/** The schema, template and settings that every contestant uses. */
import { Eta } from "eta";
import { z } from "zod";

export const User = z.object({ name: z.string().min(1), age: z.number().int(), tags: z.array(z.string()) });

export { ORIGIN } from "./ordinary_data.ts";
export const QUOTA = { limit: 1_000_000_000, window: 60_000 };

export const TEMPLATE = `<!doctype html><title><%= it.title %></title><h1><%= it.title %></h1><ul>
<% for (const link of it.links) { %><li><a href="/links/<%= link.id %>"><%= link.text %></a></li><% } %></ul>`;

const LINKS = Array.from({ length: 1020 }, (_, id) => ({ id, text: `Link number ${id} <new>` }));

export function pageOf(id: string): object {
  return { title: `Links & notes ${id}`, links: LINKS.slice(Number(id), Number(id) + 20) };
}

export function compilePage(): (data: object) => string {
  const eta = new Eta();
  eta.loadTemplate("@page", TEMPLATE);
  return (data) => eta.render("@page", data);
}

/** The client behind one proxy: the least that a peer has to do to match `realIp({ hops: 1 })`. */
export function clientOf(request: Request): string {
  const hops = request.headers.get("x-forwarded-for") ?? "";
  return hops.slice(hops.lastIndexOf(",") + 1).trim();
}
