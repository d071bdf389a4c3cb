/** Turns a template into a function, with a table of where each line of its code came from. */
import { lineOfOpenBracket } from "./brackets.ts";
import type { Site } from "./dialect.ts";
import { parse } from "./parse.ts";
import { Chunk } from "./positions.ts";
import type { Data, Recorder } from "./recorder.ts";
import { ONLY_READS, Run, withRuns } from "./run.ts";
import { loadError } from "./template_error.ts";

export interface Compiled {
  readonly run: (data: Data, recorder: Recorder) => unknown;
  /** Whether its output is certain to be its result, since its code mentions neither `layout` nor `return`. */
  readonly isDirect: boolean;
  /** The layouts and partials that its code names, as written, each with its line. */
  readonly references: ReadonlyMap<string, number>;
  /** The name of its code in stack traces. */
  readonly id: string;
  /** Maps a line number in a stack trace to the template's line. */
  lineAt(line: number): number | undefined;
}

const REFERENCE = /^(?:layout|include)\(\s*(["'])([^"'\\]+)\1\s*[,)]/;
const LINE_BREAK = /[\n\u2028\u2029]/;
/** `new Function` puts two lines before the body. */
const FIRST_LINE = 3;

/** A template gets only the helpers that it mentions, since each costs a closure on every render. */
const HELPERS = {
  include: "(name, data) => __psi.include(name, it, data)",
  layout: "(name, data) => __psi.layout(name, data)",
  block: "(name, write) => __psi.block(name, write)",
  capture: "(write) => __psi.capture(write)",
  output: "(text) => __psi.raw(text)",
};

let compiled = 0;

export function compile(file: string, source: string): Compiled {
  const constants: (Chunk | Run | Site)[] = [];
  const references = new Map<string, number>();
  const parts = parse(file, source);
  const script = parts.map((part) => typeof part === "string" ? "" : part.code).join("\n");
  const helpers = Object.entries(HELPERS).filter(([name]) => script.includes(name));
  // If a template catches errors, a failed partial must leave no output behind, so it cannot be written in place.
  const mayIncludeInPlace = !/\bcatch\b|\binclude\b(?!\()|function\s+include/.test(script);
  const lines = [`var __raw${helpers.map(([name, helper]) => `, ${name} = ${helper}`).join("")};`];
  const origins: (number | undefined)[] = [undefined];
  const add = (text: string, first?: number) =>
    text.split(LINE_BREAK).forEach((line, at) => {
      lines.push(line);
      origins.push(first && first + at);
    });

  const constant = (value: Chunk | Run | Site) => `__parts[${constants.push(value) - 1}]`;
  const siteAt = (line: number): Site => ({ file, source, line, warned: new Set() });

  // A run is written only once all its values are evaluated. A template that catches errors would notice, so it gets no
  // runs.
  for (const part of /\b(?:catch|finally)\b/.test(script) ? parts : withRuns(parts, (code) => isList(`${code}\n`))) {
    if (typeof part === "object" && "texts" in part) {
      const sites = part.values.map(({ line }) => siteAt(line));
      const run = constant(new Run(part.texts, sites));
      const onlyReads = part.values.every(({ code }) => ONLY_READS.test(code));
      add(onlyReads ? `__psi.output.run(${run}, [` : `{ const __run = __psi.output.beginRun(${run});`);
      part.values.forEach(({ code, line }, at) => {
        const call = onlyReads ? "valueFor(" : `addToRun(__run, ${at}, `;
        add(`(__psi.line = ${line}, __psi.output.${call}${constant(sites[at])}, ${code}`, line);
        add(onlyReads ? "))," : "));", origins.at(-1));
      });
      add(onlyReads ? "]);" : "__psi.output.endRun(__run); }");
      continue;
    }
    if (typeof part === "string") {
      add(`__psi.output.chunk(${constant(new Chunk(part))});`);
      continue;
    }
    const { kind, code, line } = part;
    const reference = REFERENCE.exec(code)?.[2];
    if (reference !== undefined) references.set(reference, line);
    const site = kind === "value" ? constant(siteAt(line)) : "";
    if (kind === "code") {
      add(code, line);
    } else if (code.includes("{") && !isList(`${code.replace(/;+$/, "")}\n`)) {
      // The expression ends in a later tag, as with `capture`. An assignment needs no closing code after it.
      add(`__psi.line = ${line}, __psi.pending(${site}).value = ${code}`, line);
    } else if (kind === "value") {
      add(`__psi.line = ${line}, __psi.output.value(${site}, ${code}`, line);
      add(");", origins.at(-1));
    } else if (mayIncludeInPlace && isOneInclude(code)) {
      add(`__psi.line = ${line}, __psi.includeHere(it, ${code.slice("include(".length)};`, line);
    } else {
      add(`__psi.line = ${line}, __psi.beginRaw(), __raw = ${code.replace(/;+$/, "")}`, line);
      add(`, __psi.raw(__raw, ${formOf(code)});`, origins.at(-1));
    }
  }

  const id = `psi-template-${++compiled}`;
  try {
    const body = toFunction(`${lines.join("\n")}\n;__psi.data = it;\n//# sourceURL=${id}`);
    const run = (data: Data, recorder: Recorder) => body(data, recorder, constants);
    return {
      run,
      isDirect: !/\b(?:layout|return)\b/.test(script),
      references,
      id,
      lineAt: (line) => origins[line - FIRST_LINE],
    };
  } catch (error) {
    if (!(error instanceof SyntaxError)) {
      throw loadError({ file }, `${(error as Error).message}; template files need eval, which the html tag does not`);
    }
    const at = firstBadLine(lines, error.message);
    const tags = parts.filter((part) => typeof part !== "string");
    const opened = at === lines.length ? lineOfOpenBracket(tags, source) : undefined;
    const line = opened ?? origins.slice(0, at + 1).findLast((line) => line !== undefined);
    const reason = at === lines.length ? "a bracket or a brace is not matched" : error.message;
    throw loadError({ file, source, line }, `Bad template syntax at line ${line}: ${reason}`);
  }
}

function isOneInclude(code: string): boolean {
  const list = /^include\(([^]*)\)$/.exec(code)?.[1];
  return list !== undefined && isList(list);
}

/** Whether the code is a list of complete expressions. It compiles as an array only if all its brackets match. */
function isList(code: string): boolean {
  try {
    return Boolean(toFunction(`[${code}]`));
  } catch {
    return false;
  }
}

/** The second argument of `Recorder.raw`, as code. */
function formOf(code: string): string {
  if (code === "it.body") return '"body"';
  return /^[\w$]+$/.test(code) ? '"variable"' : "";
}

function toFunction(code: string): (data: Data, recorder: Recorder, constants: unknown[]) => unknown {
  return new Function("it", "__psi", "__parts", code) as ReturnType<typeof toFunction>;
}

/** A syntax error has no position, so bisect for the shortest prefix of the code that raises it whatever follows. */
function firstBadLine(code: readonly string[], message: string): number {
  const failsWithin = (lines: number) =>
    ["@", "enum"].every((next) => {
      try {
        return !toFunction(`${code.slice(0, lines).join("\n")}\n${next}`);
      } catch (error) {
        return (error as Error).message === message;
      }
    });
  let [low, high] = [0, code.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (failsWithin(middle + 1)) high = middle;
    else low = middle + 1;
  }
  return low;
}
