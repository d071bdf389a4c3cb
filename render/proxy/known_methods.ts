import { variableOf } from "../../router/internal/mod.ts";

const DEFAULT_METHODS = "CONNECT,DELETE,GET,HEAD,OPTIONS,PATCH,POST,PUT,QUERY,TRACE";

/** The methods that spans and metrics name. A client can invent other methods, and each would add a time series. */
export function knownMethods(): ReadonlySet<string> {
  const list = variableOf("OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS") ?? DEFAULT_METHODS;
  return new Set(list.split(",").map((method) => method.trim()));
}
