/**
 * OpenTelemetry for a Psi app: a server span and a duration for each request, by the HTTP semantic conventions.
 *
 * @module
 */
import type * as otel from "@opentelemetry/api";
import { context, metrics, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import type { Attributes, Histogram } from "@opentelemetry/api";
import { contextKey, HttpError, whenReady } from "../../mod.ts";
import type { Context, ContextKey, Middleware, Outcome } from "../../mod.ts";
import { callParentKey, knownMethods } from "../../render/insiders.ts";
import { clientLeft, unrecorded } from "../../router/insiders.ts";
import { errorTypeOf, recordException } from "../../router/internal/mod.ts";
import { checkCallbacks, checkFlags, checkOptions, optionError } from "../../router/internal/options.ts";
import { checkTokens } from "../options/header_options.ts";
import { Redactor } from "./redact.ts";
import { remoteContext } from "./trace_context.ts";
import { hostSpan, isGlobal } from "./trace_host.ts";

// `deno doc` takes the types of another package for private ones, unless they are marked.
/** @internal */
type MeterProvider = otel.MeterProvider;
/** @internal */
type Span = otel.Span;
/** @internal */
type TracerProvider = otel.TracerProvider;

/** The options of {@linkcode tracing}. */
export interface TracingOptions {
  /**
   * Where spans go.
   * @default the global provider
   */
  readonly tracerProvider?: TracerProvider;
  /**
   * Where durations go.
   * @default the global provider
   */
  readonly meterProvider?: MeterProvider;
  /**
   * Whether a request can continue its caller's trace, and so decide if it is sampled.
   * @default true
   */
  readonly incoming?: boolean;
  /** More names of query parameters whose values are secret. */
  readonly redact?: readonly string[];
  /**
   * The clock of the duration metric, in milliseconds.
   * @default `performance.now`
   */
  readonly now?: () => number;
}

/** The request's server span. With a context manager registered, it is also the active span. */
export const spanKey: ContextKey<Span> = contextKey("span", { neutral: true });

const SCOPE = "@psijs/psi";
const DURATION = {
  description: "Duration of HTTP server requests.",
  unit: "s",
  advice: { explicitBucketBoundaries: [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10] },
};

/**
 * Records a span and `http.server.request.duration` for each request, until the end of its body. Without an
 * OpenTelemetry SDK it records nothing. On the open internet, set `incoming` to false. Where the server traces
 * requests itself, as under `OTEL_DENO`, this puts the route on the server's span instead.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { spanKey, tracing } from "@psijs/psi/tracing";
 *
 * new Router().use(tracing()).get("/orders/{id}", (_request, ctx) => {
 *   ctx.get(spanKey).setAttribute("order.id", ctx.params.id);
 *   return new Response("Shipped");
 * });
 * ```
 */
export function tracing(options: TracingOptions = {}): Middleware {
  checkOptions("tracing", options, ["tracerProvider", "meterProvider", "incoming", "redact", "now"]);
  const { tracerProvider = trace, meterProvider, incoming = true, redact = [], now = () => performance.now() } =
    options;
  if (typeof tracerProvider?.getTracer !== "function") throw optionError("tracing", "tracerProvider has no getTracer");
  if (meterProvider && typeof meterProvider.getMeter !== "function") {
    throw optionError("tracing", "meterProvider has no getMeter");
  }
  checkFlags("tracing", { incoming });
  checkTokens("tracing", "redact", redact);
  checkCallbacks("tracing", { now });
  const tracer = tracerProvider.getTracer(SCOPE);
  const durations = histogramOf(meterProvider);
  const redactor = new Redactor(redact);
  const methods = knownMethods();

  return function tracing(next) {
    return (request, ctx) => {
      const start = now();
      const method = methods.has(request.method) ? request.method : "_OTHER";
      const name = method === "_OTHER" ? "HTTP" : method;
      const record = (result: Attributes) =>
        durations().record((now() - start) / 1000, { "http.request.method": method, ...result });

      const host = isGlobal(tracerProvider) ? unrecorded(ctx, () => hostSpan(ctx, name)) : undefined;
      if (host) {
        ctx.set(spanKey, host.span);
        ctx.set(callParentKey, { tracer, span: host.span });
        const hostMeasures = !meterProvider || meterProvider === metrics.getMeterProvider();
        if (!hostMeasures) ctx.onFinish((outcome) => record(resultAttributes(outcome, ctx)));
        // The host may end its span before `onFinish` runs.
        return whenReady(next(request, ctx), (response) => {
          if (ctx.pattern !== undefined) host.setRoute(ctx.pattern);
          if (response.status >= 500 && !clientLeft(ctx)) markFailed(host.span, ctx.error);
          return response;
        });
      }

      const parent = incoming ? remoteContext(request.headers) : ROOT_CONTEXT;
      const attributes = unrecorded(ctx, () => requestAttributes(request, ctx, method, redactor));
      const span = tracer.startSpan(name, { kind: SpanKind.SERVER, attributes }, parent);
      ctx.set(spanKey, span);
      ctx.set(callParentKey, { tracer, span });

      ctx.onFinish((outcome) => {
        const result = resultAttributes(outcome, ctx);
        record(result);
        span.setAttributes({ ...result, "client.address": ctx.ip, "http.response.body.size": outcome.bytes });
        if (ctx.pattern !== undefined) span.updateName(`${name} ${ctx.pattern}`);
        if (result["error.type"] !== undefined) markFailed(span, outcome.error ?? ctx.error);
        span.end();
      });
      return context.with(trace.setSpan(parent, span), next, undefined, request, ctx);
    };
  };
}

/** Checks the provider at each use: unlike a tracer, a meter made before its SDK is registered never records. */
function histogramOf(given: MeterProvider | undefined): () => Histogram {
  let provider: MeterProvider | undefined;
  let histogram: Histogram;
  return () => {
    const current = given ?? metrics.getMeterProvider();
    if (current !== provider) {
      histogram = current.getMeter(SCOPE).createHistogram("http.server.request.duration", DURATION);
    }
    provider = current;
    return histogram;
  };
}

function requestAttributes(request: Request, ctx: Context, method: string, redactor: Redactor): Attributes {
  const { protocol, hostname, port, pathname, search } = ctx.url;
  return {
    "http.request.method": method,
    "http.request.method_original": method === request.method ? undefined : request.method,
    "url.scheme": protocol.slice(0, -1),
    "url.path": pathname,
    "url.query": redactor.url(search).slice(1) || undefined,
    "server.address": hostname.replace(/^\[|\]$/g, ""),
    "server.port": Number(port || (protocol === "https:" ? 443 : 80)),
    "client.address": ctx.ip,
    "network.peer.address": ctx.peer,
    "user_agent.original": request.headers.get("user-agent") ?? undefined,
  };
}

/** Only low-cardinality attributes, since the metric gets them too. A 4xx is not the server's error. */
function resultAttributes({ status, error }: Outcome, ctx: Context): Attributes {
  const attributes: Attributes = { "url.scheme": ctx.url.protocol.slice(0, -1), "http.response.status_code": status };
  if (ctx.pattern !== undefined) attributes["http.route"] = ctx.pattern;
  if (status >= 500 || error !== undefined) {
    const cause = error ?? ctx.error;
    const isUnexpected = cause instanceof Error && !(cause instanceof HttpError);
    attributes["error.type"] = isUnexpected ? errorTypeOf(cause) : String(status);
  }
  return attributes;
}

function markFailed(span: Span, cause: unknown): void {
  if (cause instanceof Error) recordException(span, cause);
  span.setStatus({ code: SpanStatusCode.ERROR });
}
