import type { App } from "../contract.ts";

/** The ceiling: a handler that reads nothing and routes nothing. */
export function routes(): App {
  return { fetch: (_request) => new Response("123 name42") };
}
