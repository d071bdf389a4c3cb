/** Servers that trace requests themselves: `Deno.serve` under `OTEL_DENO`, and an instrumented `node:http`. */
import { context, createContextKey, type Span, trace } from "@opentelemetry/api";
import type { Context } from "../../mod.ts";
import { deno } from "../../router/internal/mod.ts";

/** The server span that was begun before Psi saw the request. Its owner ends it, and records its duration. */
export interface HostSpan {
  readonly span: Span;
  setRoute(pattern: string): void;
}

/** Where `@opentelemetry/instrumentation-http` looks for the route, to put it on its span and its metric. */
const RPC_METADATA = createContextKey("OpenTelemetry SDK Context Key RPC_METADATA");

export function hostSpan(ctx: Context, name: string): HostSpan | undefined {
  const rpc = context.active().getValue(RPC_METADATA) as { type: string; span: Span; route?: string } | undefined;
  const span = rpc?.type === "http" ? rpc.span : runtimeProvides() ? trace.getActiveSpan() : undefined;
  // An in-process call has no server, so the active span belongs to the caller.
  if (!span || (ctx.runtime === undefined && ctx.peer === undefined)) return undefined;
  return {
    span,
    setRoute(pattern) {
      if (rpc) rpc.route = pattern;
      else span.setAttribute("http.route", pattern).updateName(`${name} ${pattern}`);
    },
  };
}

/** Whether spans from this provider go to the same place as the host server's spans. */
export function isGlobal(provider: object): boolean {
  const global = trace.getTracerProvider() as { getDelegate?(): unknown };
  return provider === trace || provider === global || provider === global.getDelegate?.();
}

function runtimeProvides(): boolean {
  const provider = (deno as { telemetry?: { tracerProvider: object } } | undefined)?.telemetry?.tracerProvider;
  return provider !== undefined && isGlobal(provider);
}
