/** The OpenTelemetry span of one call to an upstream. It ends when the response's headers arrive. */
import { type Context, context, propagation, type Span, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import type { Tracer } from "@opentelemetry/api";
import { errorTypeOf, recordException } from "../../router/internal/mod.ts";
import { knownMethods } from "./known_methods.ts";

export interface Call {
  readonly url: URL;
  readonly method: string;
  readonly headers: Headers;
}

const KNOWN_METHODS = knownMethods();

export class ClientSpan {
  readonly #span: Span;

  /** Starts the span, and adds its trace context to the call's headers. */
  constructor({ url, method, headers }: Call, tracer: Tracer = trace.getTracer("@psijs/psi"), serverSpan?: Span) {
    const active = context.active();
    const isInTrace = trace.getSpanContext(active)?.traceId === serverSpan?.spanContext().traceId;
    const parent = serverSpan && !isInTrace ? trace.setSpan(active, serverSpan) : active;
    const isKnown = KNOWN_METHODS.has(method);
    const attributes = {
      "http.request.method": isKnown ? method : "_OTHER",
      "http.request.method_original": isKnown ? undefined : method,
      // The query may hold secrets. The server's span has it, redacted.
      "url.full": url.origin + url.pathname,
      "server.address": url.hostname.replace(/^\[|\]$/g, ""),
      "server.port": Number(url.port || (url.protocol === "https:" ? 443 : 80)),
    };
    this.#span = tracer.startSpan(isKnown ? method : "HTTP", { kind: SpanKind.CLIENT, attributes }, parent);
    if (trace.isSpanContextValid(this.#span.spanContext())) inject(trace.setSpan(parent, this.#span), headers);
  }

  answered(status: number): void {
    this.#span.setAttribute("http.response.status_code", status);
    if (status >= 400) this.failed(String(status));
  }

  failed(cause: unknown): void {
    if (cause instanceof Error) recordException(this.#span, cause);
    const type = cause instanceof Error ? (cause as { code?: string }).code ?? errorTypeOf(cause) : cause;
    this.#span.setAttribute("error.type", String(type)).setStatus({ code: SpanStatusCode.ERROR });
  }

  end(): void {
    this.#span.end();
  }
}

/** Writes the registered propagator's headers, and those of W3C Trace Context if the propagator left them out. */
function inject(spanned: Context, headers: Headers): void {
  const added = new Map<string, string>();
  propagation.inject(spanned, added, { set: (carrier, name, value) => carrier.set(name, value) });
  if (!added.has("traceparent")) {
    const { traceId, spanId, traceFlags, traceState } = trace.getSpanContext(spanned)!;
    added.set("traceparent", `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, "0")}`);
    if (traceState?.serialize()) added.set("tracestate", traceState.serialize());
  }
  // The client's `tracestate` belongs with the `traceparent` that is replaced here.
  headers.delete("tracestate");
  for (const [name, value] of added) headers.set(name, value);
}
