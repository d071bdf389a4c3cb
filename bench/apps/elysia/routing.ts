import { type AnyElysia, Elysia } from "elysia";
import type { App, BenchRoute } from "../contract.ts";

export function routes(list: readonly BenchRoute[]): App {
  const app = new Elysia();
  for (const { method, pattern, last, label } of list) {
    app.route(method, pattern, last ? ({ params }) => label + params[last] : () => label);
  }
  return asApp(app);
}

/** On Bun, Elysia's own `listen` hands its routes to Bun's native router. */
export function asApp(app: AnyElysia): App {
  const listen = () => app.listen({ hostname: "127.0.0.1", port: 0 }).server!.port!;
  return {
    get fetch() {
      return app.fetch;
    },
    listen: "Bun" in globalThis ? listen : undefined,
  };
}
