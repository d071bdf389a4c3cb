/** The ceiling: the same answers with no router, no checks, and each runtime's cheapest public calls. */
import type { App } from "../contract.ts";
import { ORIGIN, SECURE_HEADERS, USERS } from "../ordinary_data.ts";

const POWERED = { headers: { "x-powered-by": "benchmark" } };
const MISSING = { status: 404 };

export function ordinary(guarded: boolean): App {
  return { fetch: guarded ? guardedUser : answer };
}

function answer(request: Request): Response | Promise<Response> {
  const { url } = request;
  const start = url.indexOf("/", 8);
  switch (url[start + 1]) {
    case undefined:
      return new Response("Hi");
    case "i": {
      const query = url.indexOf("?", start);
      return new Response(`${url.slice(start + 4, query)} ${url.slice(url.indexOf("name=", query) + 5)}`, POWERED);
    }
    case "j":
      return request.json().then((body) => Response.json(body));
    default: {
      const id = url.slice(start + 7);
      const user = USERS.get(id);
      return user ? Response.json(user) : Response.json({ detail: `No such user: ${id}` }, MISSING);
    }
  }
}

const FIXED = new Headers({ ...SECURE_HEADERS, vary: "Origin" });
const FIXED_PAIRS = [...FIXED];

function guardedUser({ url, headers }: Request): Response {
  const user = USERS.get(url.slice(url.indexOf("/", 8) + 7));
  const response = "Bun" in globalThis ? Response.json(user, { headers: FIXED }) : Response.json(user);
  if (!("Bun" in globalThis)) { for (const [name, value] of FIXED_PAIRS) response.headers.set(name, value); }
  response.headers.set("x-request-id", headers.get("x-request-id") ?? crypto.randomUUID());
  if (headers.get("origin") === ORIGIN) response.headers.set("access-control-allow-origin", ORIGIN);
  return response;
}
