/** The work that the contestants are given, and the answers that they must give before they are timed. */
import type { Features } from "./apps/contract.ts";
import { compilePage, ORIGIN, PAGE } from "./apps/shared.ts";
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

/** A feature by name, or a list of routes. */
export type Workload = keyof Features | readonly string[];

const NEW_USER = '{"name":"Psi","age":3,"tags":["a","b"]}';

const FEATURE_PROBES: Record<keyof Features, Probe> = {
  middleware: { path: "/users/42", init: {}, status: 200, body: "42" },
  missing: { path: "/users/42", init: {}, status: 404, body: /"No such user"/ },
  validated: {
    path: "/users",
    init: {
      method: "POST",
      headers: { "content-type": "application/json", "content-length": String(NEW_USER.length) },
      body: NEW_USER,
    },
    status: 201,
    body: '{"name":"Psi"}',
  },
  stack: {
    path: "/users/42",
    init: { headers: { origin: ORIGIN, "x-forwarded-for": "198.51.100.7" } },
    status: 200,
    body: '{"id":"42"}',
    headers: [/^x-request-id$/, /^access-control-allow-origin$/, /ratelimit-remaining$/],
  },
  page: { path: "/page", init: {}, status: 200, body: compilePage()(PAGE) },
};

export function probesOf(workload: Workload): Probe[] {
  if (typeof workload === "string") return [FEATURE_PROBES[workload]];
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
