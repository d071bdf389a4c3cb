import { optionError } from "../../router/internal/mod.ts";

/** Characters to replace in a name. Slashes would name a folder, and direction marks can disguise an extension. */
// deno-lint-ignore no-control-regex
const UNFIT = /[\x00-\x1f\x7f-\x9f/\\\u202a-\u202e\u2066-\u2069]/g;

/** The `Content-Disposition` of a download (RFC 6266): the name in ASCII, and in UTF-8 too where that differs. */
export function attachment(name: string): string {
  const fit = name.toWellFormed().replace(UNFIT, "_");
  if (fit === "") return "attachment";
  // Browsers disagree on escaped quotes and percent signs.
  const ascii = fit.replace(/[^ -~]|["%]/gu, "_");
  if (ascii === fit) return `attachment; filename="${ascii}"`;
  const encoded = encodeURIComponent(fit).replace(/['()*]/g, (char) => `%${char.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${ascii}"; filename*=UTF-8''${encoded}`;
}

export function checkDownload(owner: string, download: unknown): void {
  if (typeof download !== "string" && typeof download !== "boolean") {
    throw optionError(owner, "download must be a file's name, true or false");
  }
}
