// Proxies one request under the SDK that SDK names, without `tracing`, and prints what that gave.
import process from "node:process";
import { context, propagation, trace } from "@opentelemetry/api";
import { Router } from "@psijs/psi";
import { json, proxy } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";

const SDKS = {
  async opentelemetry() {
    const { AsyncLocalStorageContextManager } = await import("@opentelemetry/context-async-hooks");
    const { W3CTraceContextPropagator } = await import("@opentelemetry/core");
    const sdk = await import("@opentelemetry/sdk-trace-base");
    const exporter = new sdk.InMemorySpanExporter();
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    propagation.setGlobalPropagator(new W3CTraceContextPropagator());
    trace.setGlobalTracerProvider(
      new sdk.BasicTracerProvider({ spanProcessors: [new sdk.SimpleSpanProcessor(exporter)] }),
    );
    return () => exporter.getFinishedSpans().map((span) => span.spanContext().spanId);
  },
  async sentry() {
    const Sentry = await import("@sentry/node");
    const ids = [];
    Sentry.init({
      dsn: "http://key@127.0.0.1/1",
      transport: () => ({ send: () => Promise.resolve({}), flush: () => Promise.resolve(true) }),
      defaultIntegrations: false,
      enableOpenTelemetrySetup: true,
      tracesSampleRate: 1,
    }).on("spanEnd", (span) => ids.push(span.spanContext().spanId));
    return () => ids;
  },
};

const endedSpans = await SDKS[process.env.SDK]();
await using upstream = await testServer({ fetch: (request) => json(request.headers.get("traceparent")) });
const app = new Router().mount("/", proxy({ target: upstream.url }));
await trace.getTracer("app").startActiveSpan("job", async (span) => {
  const traceparent = await (await app.fetch(new Request("http://localhost/"))).json();
  console.log(JSON.stringify({ traceparent, traceId: span.spanContext().traceId, ended: endedSpans() }));
});
