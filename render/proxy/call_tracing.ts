/** Starts spans for the proxy's calls. Instrumentation of `fetch` and `node:http` does not see its plain sockets. */
import type { Span, Tracer } from "@opentelemetry/api";
import { type Context, type ContextKey, contextKey } from "../../mod.ts";
import type { Call, ClientSpan } from "./client_span.ts";

/** Where `@opentelemetry/api` keeps what an SDK has registered. */
const REGISTRY = Symbol.for("opentelemetry.js.api.1");

/** Set by `tracing`: its tracer, and the request's span. */
export const callParentKey: ContextKey<{ readonly tracer: Tracer; readonly span: Span }> = contextKey("call parent", {
  neutral: true,
});

/** Starts a call's span, if the app traces. Only then is the OpenTelemetry API loaded. */
export function startCall(ctx: Context, call: Call): Promise<ClientSpan> | undefined {
  const parent = ctx.has(callParentKey) ? ctx.get(callParentKey) : undefined;
  if (!parent && !(globalThis as { [REGISTRY]?: { trace?: unknown } })[REGISTRY]?.trace) return undefined;
  return import("./client_span.ts").then(({ ClientSpan }) => new ClientSpan(call, parent?.tracer, parent?.span));
}
