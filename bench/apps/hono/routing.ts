import { Hono } from "hono";
import type { App, BenchRoute } from "../contract.ts";

export function routes(list: readonly BenchRoute[]): App {
  const app = new Hono();
  for (const { method, pattern, last, label } of list) {
    app.on(method, pattern, last ? (c) => c.text(label + c.req.param(last)) : (c) => c.text(label));
  }
  return app;
}
