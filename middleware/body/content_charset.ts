import { HttpError, type Middleware } from "../../mod.ts";
import { optionError } from "../../router/internal/mod.ts";
import { bodyRule } from "./body_rule.ts";

const CHARSET = /;[ \t]*charset[ \t]*=([^;]*)/gi;

/**
 * Refuses, with 415, a body that declares any other charset. A body that declares none passes. Aliases of one encoding,
 * such as `utf8` and `UTF-8`, are equivalent.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { contentCharset } from "@psijs/psi/middleware";
 *
 * new Router().use(contentCharset("utf-8"));
 * ```
 */
export function contentCharset(...charsets: string[]): Middleware {
  if (charsets.length === 0) throw optionError("contentCharset", "it needs at least one charset");
  const allowed = new Set<string | undefined>(charsets.map((label) => {
    const encoding = encodingOf(String(label));
    if (encoding === undefined) throw optionError("contentCharset", `${JSON.stringify(label)} is not a known charset`);
    return encoding;
  }));
  const refusal = () =>
    new HttpError(415, `The charset must be ${charsets.join(" or ")}`, { code: "unsupported_charset" });

  return function contentCharset(next) {
    return bodyRule(next, (headers) => {
      // Parsers disagree on which of two charsets counts, so each must be allowed.
      for (const [, label] of headers.get("content-type")?.matchAll(CHARSET) ?? []) {
        if (!allowed.has(encodingOf(label.replaceAll('"', "")))) return refusal();
      }
    });
  };
}

function encodingOf(label: string): string | undefined {
  try {
    return new TextDecoder(label.trim()).encoding;
  } catch {
    return undefined;
  }
}
