/** What every contestant's site and API serve, and the secrets that they use. */
import { ORIGIN } from "./ordinary_data.ts";

export const SECRET = "0123456789abcdef".repeat(4);
export const TOKEN_RULES = { issuer: "https://id.example", audience: ORIGIN };

export const VIEWS = {
  layout: `<!doctype html><html lang="en"><head><meta charset="utf-8"><title><%= it.title %></title>
<link rel="stylesheet" href="/assets/site.css"><script nonce="<%= it.nonce %>" src="/assets/site.js"></script></head>
<body><header><a href="/">Links</a> <span class="user"><%= it.user %></span></header><main><%~ it.body %></main></body></html>`,
  list: `<% layout("@layout") %><h1><%= it.title %></h1><ul>
<% for (const link of it.links) { %><li><a href="/links/<%= link.id %>" title="<%= link.host %>"><%= link.text %></a></li><% } %></ul>`,
};

const LINKS = Array.from({ length: 1030 }, (_, id) => ({
  id,
  host: `site-${id % 37}.example`,
  text: id % 4 === 0 ? `Q & A number ${id}: <new>` : `The link number ${id} of this list`,
}));

export function listOf(id: string): { title: string; links: typeof LINKS } {
  const first = Number(id) % 1000;
  return { title: `List ${id}`, links: LINKS.slice(first, first + 30) };
}

export function orderOf(id: string, owner: unknown): object {
  return { id, owner, status: "shipped", items: [{ sku: `tea-${id}`, count: 2 }], total: 1250 };
}

/** The policy that Psi's `secureHeaders` sends. */
export function policyWith(nonce: string): string {
  return `default-src 'self'; script-src 'self' 'nonce-${nonce}'; style-src 'self' 'nonce-${nonce}'; ` +
    "img-src 'self' data:; object-src 'none'; base-uri 'self'; form-action 'self'; frame-ancestors 'self'";
}

/** Stands for a log's destination. It reads the line, so that an engine cannot leave it unmade. */
export function writeLog(line: string): void {
  if (line.charCodeAt(line.length >> 1) === 0) throw new Error("A log line has a NUL");
}
