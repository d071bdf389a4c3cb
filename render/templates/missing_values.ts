/** While developing: warns when a template reads a value that was not passed to it. */
import { nearestName } from "../../router/internal/mod.ts";
import { warn } from "../../router/internal/stdio/report.ts";
import type { Compiled } from "./compile.ts";
import type { Data } from "./recorder.ts";
import type { Source } from "./sources.ts";

/** An optional name shorter than this is never reported as a typo, since short names all resemble each other. */
const MIN_TYPO_LENGTH = 5;

/** The lines and names already warned about. An edit recompiles the template, and so clears them. */
const warned = new WeakMap<Compiled, Set<string>>();

export function withMissingValueWarnings(data: Data, source: Source, code: Compiled): Data {
  return new Proxy(data, {
    get(given, name) {
      if (typeof name === "string" && !(name in given)) warnOfMissing(name, Object.keys(given), source, code);
      return given[name as string];
    },
  });
}

function warnOfMissing(name: string, given: string[], { file, text }: Source, code: Compiled): void {
  const frame = new RegExp(`${code.id}(?:, <anonymous>)?:(\\d+)`).exec(new Error().stack ?? "");
  const line = frame ? code.lineAt(Number(frame[1])) : undefined;
  const written = line === undefined ? "" : text.split("\n")[line - 1] ?? "";
  // A name that is not on the line was computed, or was read by a library.
  if (!/^\w+$/.test(name) || !new RegExp(`\\b${name}\\b`).test(written)) return;
  const nearest = nearestName(name, given);
  if (isTested(name, text) && !(nearest && name.length >= MIN_TYPO_LENGTH)) return;
  const known = warned.get(code) ?? new Set();
  if (known.has(`${line} ${name}`)) return;
  warned.set(code, known.add(`${line} ${name}`));
  const hint = nearest ? `. Did you mean it.${nearest}?` : "";
  warn(`The template ${file}, line ${line}, reads it.${name}, which nobody gave${hint}`);
}

/** Whether the template shows that the value is optional: by a condition, or by a default. */
function isTested(name: string, text: string): boolean {
  const value = String.raw`it\.${name}\b`;
  const before = String.raw`(?:\bif\s*\(|!|typeof|&&|\|\|)\s*${value}(?![.[])`;
  const after = String.raw`${value}\s*(?:\?|&&|\|\||[!=]=)`;
  const withDefault = String.raw`\b${name}\s*=[^{}]*\}\s*=\s*it\b`;
  return new RegExp(`${before}|${after}|${withDefault}`).test(text);
}
