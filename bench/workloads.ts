/** The work that the contestants are given, and the answers that they must give before they are timed. */
import type { Features } from "./apps/contract.ts";
import { USERS } from "./apps/ordinary_data.ts";
import { compilePage, ORIGIN, pageOf } from "./apps/shared.ts";
import { toSamples } from "./route_lists.ts";

export const CONTESTANTS = ["Psi", "Hono", "Elysia", "h3"];

export interface Probe {
  readonly path: string;
  readonly init: {
    method?: string;
    headers?: Record<string, string>;
    body?: string;
  };
  readonly status: number;
  /** The whole body, or a part of it where contestants may word the rest as they like. */
  readonly body: string | RegExp;
  readonly headers?: readonly RegExp[];
}

/** A feature by name, one of the apps, or a list of routes. */
export type Workload = keyof Features | "ordinary" | "guarded" | "site" | "stored site" | "api" | readonly string[];

/** Each row has this many different requests, so that nothing is gained by remembering the last. */
const VARIANTS = 1000;

/** `n` runs from 0 to 999, in an order in which neighbours differ. */
function varied(probeOf: (n: number) => Probe): Probe[] {
  return Array.from({ length: VARIANTS }, (_, at) => probeOf(at * 379 % VARIANTS));
}

function posted(value: object): Probe["init"] {
  const body = JSON.stringify(value);
  return { method: "POST", headers: { "content-type": "application/json", "content-length": `${body.length}` }, body };
}

const FEATURE_PROBES: Record<keyof Features, (n: number) => Probe> = {
  middleware: (n) => ({ path: `/users/${n}`, init: {}, status: 200, body: `${n}` }),
  missing: (n) => ({ path: `/users/${n}`, init: {}, status: 404, body: new RegExp(`"No such user: ${n}"`) }),
  validated: (n) => ({
    path: "/users",
    init: posted({ name: `Ada ${n}`, age: n % 90, tags: ["a", `b${n}`] }),
    status: 201,
    body: `{"name":"Ada ${n}"}`,
  }),
  stack: (n) => ({
    path: `/users/${n}`,
    init: { headers: { origin: ORIGIN, "x-forwarded-for": `198.18.${n >> 8}.${n & 255}` } },
    status: 200,
    body: `{"id":"${n}"}`,
    headers: [/^x-request-id$/, /^access-control-allow-origin$/, /ratelimit-remaining$/],
  }),
  page: (n) => ({ path: `/page/${n}`, init: {}, status: 200, body: renderPage(pageOf(`${n}`)) }),
};

const renderPage = compilePage();

/** What a browser's `fetch` sends. */
export const BROWSER = {
  "user-agent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
  "accept": "*/*",
  "accept-encoding": "gzip, deflate, br, zstd",
  "accept-language": "en-GB,en;q=0.9",
  "origin": ORIGIN,
  "referer": `${ORIGIN}/`,
  "sec-fetch-dest": "empty",
  "sec-fetch-mode": "cors",
  "sec-fetch-site": "same-site",
};

function aUser(n: number): Probe {
  return { path: `/users/${n}`, init: { headers: BROWSER }, status: 200, body: JSON.stringify(USERS.get(`${n}`)) };
}

/** The requests to the ordinary app, by the name of their row. */
export const ORDINARY: Record<"ordinary" | "guarded", Record<string, Probe[]>> = {
  ordinary: {
    "plain text": [{ path: "/", init: {}, status: 200, body: "Hi" }],
    "a param, a query and a header": varied((n) => ({
      path: `/id/${n}?name=ada${n * 7}`,
      init: {},
      status: 200,
      body: `${n} ada${n * 7}`,
      headers: [/^x-powered-by$/],
    })),
    "JSON echoed": varied((n) => {
      const init = posted({ hello: `world ${n}`, count: n });
      return { path: "/json", init, status: 200, body: init.body! };
    }),
    "JSON for a browser": varied(aUser),
    "a 404 for a browser": varied((n) => ({
      ...aUser(n + 5000),
      status: 404,
      body: new RegExp(`"No such user: ${n + 5000}"`),
    })),
  },
  guarded: {
    "JSON behind three middleware": varied((n) => ({
      ...aUser(n),
      headers: [/^x-request-id$/, /^access-control-allow-origin$/, /^x-frame-options$/],
    })),
  },
};

export function probesOf(workload: keyof Features | readonly string[]): Probe[] {
  if (typeof workload === "string") return varied(FEATURE_PROBES[workload]);
  return toSamples(workload).map(({ method, path, answer }) => ({ path, init: { method }, status: 200, body: answer }));
}

export async function check(name: string, probe: Probe, response: Response): Promise<void> {
  const body = await response.text();
  const names = [...response.headers.keys()];
  const right = response.status === probe.status &&
    (typeof probe.body === "string" ? body === probe.body : probe.body.test(body)) &&
    (probe.headers ?? []).every((pattern) => names.some((header) => pattern.test(header)));
  if (!right) {
    throw new Error(`${name} answered ${probe.init.method ?? "GET"} ${probe.path} with ${response.status} ${body}`);
  }
}
