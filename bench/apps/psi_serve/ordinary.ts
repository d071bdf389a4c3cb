import { serve } from "../../../dist/router/server/mod.js";
import type { App } from "../contract.ts";
import { ordinary as alone } from "../psi/ordinary.ts";

export function ordinary(guarded: boolean): App {
  const app = alone(guarded);
  return { fetch: app.fetch, listen: async () => (await serve(app, { port: 0, onListen() {} })).port };
}
