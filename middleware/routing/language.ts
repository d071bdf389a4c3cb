import { type ContextKey, contextKey, type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { addViewValues, getCookie } from "../../render/mod.ts";
import { parseAccept } from "../../router/insiders.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import { checkToken } from "../options/header_options.ts";

/** The options of {@linkcode language}. */
export interface LanguageOptions {
  /** Your languages, such as `en` and `pt-BR`. The first is for clients that want none of them. */
  readonly supported: readonly string[];
  /** A query parameter that overrules the cookie and the header. */
  readonly query?: string;
  /** A cookie that overrules the header. */
  readonly cookie?: string;
}

/** The language that {@linkcode language} chose, spelt as in `supported`. Templates get it as `language`. */
export const languageKey: ContextKey<string> = contextKey("language");

const TAG = /^[a-z]{1,8}(?:-[a-z\d]{1,8})*$/i;

/**
 * Picks one of your languages by `Accept-Language`. A client that wants `de-CH` gets that, or else `de`, or else
 * another kind of German, before its next choice.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { language, languageKey } from "@psijs/psi/middleware";
 *
 * const app = new Router().use(language({ supported: ["en", "de"], query: "lang" }));
 * app.get("/", (_request, ctx) => new Response(ctx.get(languageKey) === "de" ? "Hallo" : "Hello"));
 * ```
 */
export function language(options: LanguageOptions): Middleware {
  checkOptions("language", options, ["supported", "query", "cookie"]);
  const { supported, query, cookie } = options;
  const isTag = (tag: unknown) => typeof tag === "string" && TAG.test(tag);
  if (!Array.isArray(supported) || supported.length === 0 || !supported.every(isTag)) {
    throw optionError("language", 'supported must list language tags such as "en" and "pt-BR"');
  }
  if (query !== undefined) checkToken("language", "query", query);
  if (cookie !== undefined) checkToken("language", "cookie", cookie);
  const spellings = new Map(supported.map((tag) => [tag.toLowerCase(), tag]));
  const tags = [...spellings.keys()];
  const named = (range: string | null | undefined) => range ? closest(range.toLowerCase(), tags) : undefined;
  const vary = { vary: cookie ? "Accept-Language, Cookie" : "Accept-Language" };
  const addVary = (response: Response) => withHeaders(response, vary);

  return function language(next) {
    return (request, ctx) => {
      const tag = named(query && ctx.url.searchParams.get(query)) ?? named(cookie && getCookie(request, cookie)) ??
        negotiate(request.headers.get("accept-language") ?? "", tags);
      const chosen = spellings.get(tag)!;
      ctx.set(languageKey, chosen);
      addViewValues(ctx, { language: chosen });
      return whenReady(next(request, ctx), addVary);
    };
  };
}

function negotiate(header: string, tags: readonly string[]): string {
  const preferences = parseAccept(header).sort((a, b) => b.quality - a.quality);
  // The longest range that covers a tag gives its weight.
  const weightOf = (tag: string) =>
    preferences.filter(({ value }) => covers(value, tag)).sort((a, b) => b.value.length - a.value.length)[0]?.quality;
  const acceptable = tags.filter((tag) => weightOf(tag) !== 0);
  for (const { value, quality } of preferences) {
    const tag = value === "*" ? acceptable.find((tag) => weightOf(tag) === undefined) : closest(value, acceptable);
    if (tag && quality > 0) return tag;
  }
  return acceptable[0] ?? tags[0];
}

/** The lookup of RFC 4647, section 3.4, extended so that each step also accepts a tag narrower than the range. */
function closest(range: string, tags: readonly string[]): string | undefined {
  for (const subtags = range.split(/[-_]/, 8); subtags.length > 0; subtags.pop()) {
    const start = subtags.join("-");
    const tag = tags.includes(start) ? start : tags.find((tag) => covers(start, tag));
    if (tag) return tag;
  }
}

function covers(range: string, tag: string): boolean {
  return tag.startsWith(range) && (tag.length === range.length || tag[range.length] === "-");
}
