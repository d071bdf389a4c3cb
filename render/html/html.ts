import { type Responder, responder, type StatusOrInit } from "../../router/response/respond.ts";
import { Analysis } from "./analyse.ts";
import { HOLE } from "./dialect.ts";
import { excerpt, htmlError, tagDialect } from "./encoders.ts";
import { type Html, Markup, Raw } from "./markup.ts";

export const asHtml: Responder = /* @__PURE__ */ responder({ "content-type": "text/html; charset=utf-8" });

/** A cache with one entry for each call site, since a call site always passes the same array. */
const analysed = new WeakMap<TemplateStringsArray, Analysis<unknown>>();

/**
 * Builds HTML, escaping each value for the place where it stands: text, an attribute, a URL, a script or a style.
 * Results nest, also in arrays.
 *
 * @throws If a value stands where no escaping is safe, such as in `srcdoc`.
 *
 * @example
 * ```ts
 * import { html } from "@psijs/psi/render";
 *
 * const links = [{ url: "javascript:alert(1)", title: "<b>Hi</b>" }];
 * const list = html`<ul>${links.map(({ url, title }) => html`<li><a href="${url}">${title}</a></li>`)}</ul>`;
 * console.log(String(list)); // <ul><li><a href="about:invalid#blocked">&lt;b&gt;Hi&lt;/b&gt;</a></li></ul>
 * ```
 */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  let analysis = analysed.get(strings);
  if (!analysis) {
    if (!Array.isArray(strings?.raw)) throw htmlError("html is a tag, so write html`…` without parentheses");
    analysed.set(strings, analysis = analyse(strings));
  }
  return new Markup(analysis.write(values));
}

function analyse(strings: readonly string[]): Analysis<unknown> {
  if (strings.some((text) => text === undefined || text.includes(HOLE))) {
    throw htmlError("the template has a NUL or a malformed backslash escape");
  }
  const analysis = new Analysis(strings.join(HOLE), tagDialect);
  if (analysis.hasNestedScript) throw htmlError('a script cannot hold both "<!--" and "<script"');
  if (!analysis.unfinished) return analysis;
  const { source, what } = analysis.unfinished;
  const reason = /^<\/?\0/.test(source) ? "a value cannot name a tag" : `the template ends inside ${what}`;
  throw htmlError(`${reason}, near ${excerpt(source)}`);
}

/**
 * Marks text that {@linkcode html} writes unescaped, in any place. Never pass it what a user wrote.
 *
 * @example
 * ```ts
 * import { html, raw } from "@psijs/psi/render";
 *
 * html`<style>${raw("p > b { color: teal }")}</style>`;
 * ```
 */
export function raw(text: string): Html {
  return new Raw(String(text));
}

/**
 * Answers with HTML that {@linkcode html} or {@linkcode raw} made.
 *
 * @example
 * ```ts
 * import { html, page } from "@psijs/psi/render";
 *
 * page(html`<!doctype html><title>Gone</title><h1>${"<gone>"}</h1>`, 410);
 * ```
 */
export function page(content: Html, statusOrInit?: StatusOrInit): Response {
  if (!(content instanceof Markup)) throw htmlError("page takes html`…` or raw(…), since a string may be unescaped");
  return asHtml(content.toString(), statusOrInit);
}
