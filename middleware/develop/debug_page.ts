/** The page that `debugErrors` shows. */
import type { Context } from "../../mod.ts";
import { TemplateError } from "../../render/insiders.ts";
import { type Html, html, page, raw } from "../../render/mod.ts";
import { absolutePath, builtin } from "../../router/internal/mod.ts";

const MAX_CAUSES = 5;
const MAX_SOURCE_BYTES = 4 * 1024 * 1024;
const MAX_LINE_LENGTH = 300;
const LINES_AROUND = 5;
const FRAME = /^\s*at (?:.*?\(|async )?((?:file:\/\/|\/|[a-z]:\\).*?\.[cm]?[jt]sx?):(\d+)(?::\d+)?\)?$/i;

const STYLE = `body { font: 1rem/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
h1, h2 { font-size: 1.3rem; white-space: pre-wrap; overflow-wrap: anywhere }
pre { font-size: .85rem; padding: 1rem; overflow-x: auto; border-radius: .5rem; background: #8882 }
mark { display: inline-block; min-width: 100%; color: inherit; background: #f445 }`;

export function debugPage(error: unknown, status: number, method: string, ctx: Context): Response {
  const chain = [error];
  for (let last = error; chain.length <= MAX_CAUSES && last instanceof Error && last.cause !== undefined;) {
    chain.push(last = last.cause);
  }
  // A template's error only says where its cause arose, so the cause makes the headline.
  const template = error instanceof TemplateError && chain.length > 1 ? chain.shift() as TemplateError : undefined;
  const sections = chain.map((link, at) => [
    at === 0 ? html`<h1>${titleOf(link)}</h1>` : html`<h2>Caused by ${titleOf(link)}</h2>`,
    at === 0 && template && [html`<p>${template.message}</p>`, excerpt(template.place)],
    excerpt(link instanceof TemplateError ? link.place : placeInCode(link)),
    link instanceof Error && html`<pre>${framesOf(link).map((frame) => frame.trim()).join("\n")}</pre>`,
  ]);
  // deno-fmt-ignore
  const content = html`<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<title>${titleOf(chain[0])}</title><style>${raw(STYLE)}</style>
<p>${status} for <code>${method} ${ctx.url.pathname}</code>, route <code>${ctx.pattern ?? "none"}</code></p>${sections}`;
  // The script of `liveReload` may run, so that the page reloads once the error is fixed.
  const policy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'";
  return page(content, { status, headers: { "cache-control": "no-store", "content-security-policy": policy } });
}

function titleOf(error: unknown): string {
  try {
    if (error instanceof Error) return `${error.name}: ${error.message}`;
    return typeof error === "object" ? JSON.stringify(error) : String(error);
  } catch {
    return "a value that cannot be printed";
  }
}

type Place = TemplateError["place"];

/** The stack's frames, without the message, which may quote a client's text and so imitate a frame. */
function framesOf({ stack = "", message }: Error): string[] {
  const at = String(stack).indexOf(message);
  return at === -1 ? [] : String(stack).slice(at + message.length).split("\n").slice(1);
}

/** The first frame that is in neither a package nor Psi. */
function placeInCode(error: unknown): Place | undefined {
  try {
    const psi = ["router", "render", "middleware"].map((name) => new URL(`../../${name}/`, import.meta.url));
    const foreign = psi.filter(({ protocol }) => protocol === "file:").map((url) =>
      absolutePath(url) + builtin("path").sep
    );
    const inPsiSource = import.meta.url.endsWith("/debug_page.ts");
    for (const frame of error instanceof Error ? framesOf(error) : []) {
      const [, location, line] = FRAME.exec(frame) ?? [];
      if (location === undefined || location.includes("node_modules")) continue;
      const file = absolutePath(location);
      if (inPsiSource && foreign.some((folder) => file.startsWith(folder))) continue;
      if ((builtin("fs").statSync(file, { throwIfNoEntry: false })?.size ?? Infinity) > MAX_SOURCE_BYTES) continue;
      return { file, line: Number(line), source: builtin("fs").readFileSync(file, "utf8") };
    }
  } catch {
    // Without a disk, or the permission to read it, the page shows only the stack.
  }
}

function excerpt(place: Place | undefined): Html | undefined {
  if (place?.source === undefined || place.line === undefined) return undefined;
  const { file, source, line } = place;
  const first = Math.max(1, line - LINES_AROUND);
  const lines = source.split(/\r?\n/).slice(first - 1, line + LINES_AROUND).map((text, at) => {
    const numbered = `${String(first + at).padStart(4)}  ${text.slice(0, MAX_LINE_LENGTH)}`;
    return [first + at === line ? html`<mark>${numbered}</mark>` : numbered, "\n"];
  });
  return html`
    <p><code>${file}:${line}</code></p>
    <pre>${lines}</pre>
  `;
}
