import { html, page } from "../html/html.ts";

const MAX_LISTED = 10_000;

/** A page of links to the names in a directory, with directories first. */
export function listingPage(title: string, names: string[], hasParent: boolean): Response {
  const { compare } = new Intl.Collator("en", { numeric: true });
  names.sort((a, b) => Number(b.endsWith("/")) - Number(a.endsWith("/")) || compare(a, b));
  const shown = names.slice(0, MAX_LISTED);
  const link = (name: string) => `./${name.split("/").map(encodeURIComponent).join("/")}`;
  // deno-fmt-ignore
  const content = html`<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<title>Index of ${title}</title><h1>Index of ${title}</h1>
<ul>${hasParent && html`<li><a href="../">../</a>`}${shown.map((name) => html`
<li><a href="${link(name)}">${name}</a>`)}
</ul>${shown.length < names.length && html`<p>And ${names.length - shown.length} more.`}`;
  return page(content, { headers: { "cache-control": "no-cache" } });
}
