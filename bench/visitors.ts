/** The requests of logged-in visitors. Each contestant has cookies of its own, so they log in at its server. */
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import type { Spelling } from "./apps/contract.ts";
import { listOf, orderOf, SECRET, TOKEN_RULES } from "./apps/site_data.ts";
import { listRenderer } from "./apps/site_parts.ts";
import { BROWSER, type Probe } from "./workloads.ts";

const { origin: _origin, ...NAVIGATION } = {
  ...BROWSER,
  "accept": "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
  "sec-fetch-dest": "document",
  "sec-fetch-mode": "navigate",
  "sec-fetch-site": "same-origin",
};
/** A site on the internet is behind a proxy that ends TLS. */
const PROXIED = { "x-forwarded-proto": "https" };
const PARALLEL_LOGINS = 32;

let visitorsSoFar = 0;

async function logIn(port: number, name: string, proxied: object): Promise<string> {
  const headers = { "sec-fetch-site": "same-origin", ...proxied };
  const response = await fetch(`http://127.0.0.1:${port}/login/${name}`, { method: "POST", headers });
  await response.text();
  return response.headers.getSetCookie().map((line) => line.split(";")[0]).join("; ");
}

/** The page's spelling, and whether requests reach the server with no proxy in front. */
export type PageTraffic = Spelling & { readonly direct?: boolean };

/** `count` requests for a page, from so many new visitors. */
export async function pageProbes(
  port: number,
  visitors: number,
  count: number,
  how: PageTraffic = {},
): Promise<Probe[]> {
  const [renderList, proxied] = [listRenderer(how), how.direct ? {} : PROXIED];
  const origin = how.direct ? `http://127.0.0.1:${port}` : "https://site.example";
  const names = Array.from({ length: visitors }, () => `visitor${visitorsSoFar++}`);
  const cookies: string[] = [];
  for (let at = 0; at < visitors; at += PARALLEL_LOGINS) {
    cookies.push(...await Promise.all(names.slice(at, at + PARALLEL_LOGINS).map((name) => logIn(port, name, proxied))));
  }
  return Array.from({ length: count }, (_, at) => {
    const [id, visitor] = [at * 379 % 1000, at % visitors];
    const cookie = `theme=dark; _ga=GA1.1.${1e9 + visitor}.1700000000; ${cookies[visitor]}`;
    return {
      path: `/lists/${id}${at % 3 === 0 ? `?from=mail${at}` : ""}`,
      init: { headers: { ...NAVIGATION, referer: `${origin}/lists/${at % 997}`, cookie, ...proxied } },
      status: 200,
      get body() {
        const page = renderList({ ...listOf(`${id}`), user: names[visitor], nonce: "\0" });
        return new RegExp(`^${page.replace(/[^\w\0]/g, "\\$&").replace("\0", '[^"]{16,}')}$`);
      },
      headers: [/^content-security-policy$/, /^x-frame-options$/, /^cache-control$/],
    };
  });
}

function tokenOf(sub: string): string {
  const claims = {
    sub,
    iss: TOKEN_RULES.issuer,
    aud: TOKEN_RULES.audience,
    exp: Math.floor(Date.now() / 1000) + 86_400,
  };
  const signed = [{ alg: "HS256", typ: "JWT" }, claims].map((part) =>
    Buffer.from(JSON.stringify(part)).toString("base64url")
  ).join(".");
  return `${signed}.${createHmac("sha256", SECRET).update(signed).digest("base64url")}`;
}

/** The same for the API. */
export function apiProbes(_port: number, visitors: number, count: number): Probe[] {
  const names = Array.from({ length: visitors }, () => `visitor${visitorsSoFar++}`);
  const tokens = names.map(tokenOf);
  return Array.from({ length: count }, (_, at) => {
    const [id, visitor] = [at * 379 % 1000, at % visitors];
    return {
      path: `/orders/${id}${at % 3 === 0 ? `?fields=items,total&v=${at}` : ""}`,
      init: { headers: { ...BROWSER, authorization: `Bearer ${tokens[visitor]}` } },
      status: 200,
      body: JSON.stringify(orderOf(`${id}`, names[visitor])),
      headers: [/^x-request-id$/, /^access-control-allow-origin$/],
    };
  });
}
