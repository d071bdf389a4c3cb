/** How OpenTelemetry's spans name and record an error. */
import type { Span } from "@opentelemetry/api";

/** The error's `name`, or its class's name if the class only inherits a `name`. */
export function errorTypeOf(error: Error): string {
  const hasName = Object.hasOwn(error, "name") || Object.hasOwn(Object.getPrototypeOf(error), "name");
  return (!hasName && error.constructor.name) || error.name;
}

export function recordException(span: Span, error: Error & { code?: string }): void {
  const name = errorTypeOf(error);
  const { code, message, stack } = error;
  span.recordException(name === error.name ? error : { name, code, message, stack });
}
