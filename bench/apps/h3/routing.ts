import { H3, type HTTPMethod } from "h3";
import type { App, BenchRoute } from "../contract.ts";

export function routes(list: readonly BenchRoute[]): App {
  const app = new H3();
  for (const { method, pattern, last, label } of list) {
    app.on(method as HTTPMethod, pattern, last ? (event) => label + event.context.params![last] : () => label);
  }
  return app;
}
