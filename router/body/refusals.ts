/** The ways in which a body is refused. */
import { HttpError } from "../http/http_error.ts";
import { quote } from "../internal/escape.ts";

export const TRUNCATED = "The body is truncated: it stopped before its end";

export function notInflatable(format: string): string {
  return `The body is not valid ${format}: it is damaged or truncated`;
}

export function malformed(detail: string, cause?: unknown): HttpError {
  return new HttpError(400, detail, { cause });
}

export function tooLarge(limit: number, when = ""): HttpError {
  return new HttpError(413, `The body is larger than the limit of ${limit} bytes${when}`);
}

export function wrongType(type: string, wanted: readonly string[]): HttpError {
  const found = type === "" ? "the request has no Content-Type" : `it is ${quote(type)}`;
  return new HttpError(415, `The body must be ${wanted.join(" or ")}, but ${found}`, {
    headers: { accept: wanted.join(", ") },
  });
}
