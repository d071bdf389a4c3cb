/** A run is texts and values with no code between them. If it starts between tags, each value's place is known. */
import { escapeHtml } from "../../router/internal/mod.ts";
import { Analysis } from "../html/analyse.ts";
import { HOLE } from "../html/dialect.ts";
import { fileDialect, type Hazard, type Site, Value } from "./dialect.ts";
import type { CodeTag } from "./parse.ts";
import { Chunk } from "./positions.ts";

export const ONLY_READS = /^[\w$]+(?:\??\.[\w$]+|\[[\w$.]+\])*$/;

/** Strings and numbers are not wrapped in a `Value`. */
export type RunValue = string | number | Value;

type RunWriter = (text: string, values: readonly RunValue[], hazards: Hazard[]) => string | undefined;

export class Run {
  /** The text before each value, and after the last. */
  readonly #chunks: readonly Chunk[];
  readonly #sites: readonly Site[];
  #writer: RunWriter | undefined;

  constructor(texts: readonly string[], sites: readonly Site[]) {
    this.#chunks = texts.map((text) => new Chunk(text));
    this.#sites = sites;
  }

  /** Appends the run to a text that ends between tags. Returns `undefined` if it must be written part by part. */
  append(text: string, values: readonly RunValue[], hazards: Hazard[]): string | undefined {
    return (this.#writer ??= this.#makeWriter())(text, values, hazards);
  }

  /** The run's parts for these values: each value, and the texts before, between and after them. */
  partsWith(values: readonly RunValue[]): (Chunk | Value)[] {
    const parts: (Chunk | Value)[] = [];
    this.#chunks.slice(0, values.length + 1).forEach((chunk, at) => {
      if (chunk.text !== "") parts.push(chunk);
      if (at < values.length) parts.push(this.#valueAt(at, values[at]));
    });
    return parts;
  }

  /** One value, and the text after it. */
  partsAt(at: number, value: RunValue): (Chunk | Value)[] {
    const chunk = this.#chunks[at + 1];
    return chunk.text === "" ? [this.#valueAt(at, value)] : [this.#valueAt(at, value), chunk];
  }

  #makeWriter(): RunWriter {
    const source = this.#chunks.map(({ text }) => text).join(HOLE);
    const analysis = new Analysis(source, fileDialect);
    // A value that follows "<" decides whether there is a tag at all.
    if (analysis.unfinished || /<\/?\0/.test(source)) return () => undefined;
    const general: RunWriter = (text, values, hazards) =>
      analysis.write(values.map((value, at) => this.#valueAt(at, value, hazards)), text);
    return plainWriter(analysis, general) ?? general;
  }

  #valueAt(at: number, value: RunValue, hazards?: Hazard[]): Value {
    const [data, text] = typeof value === "object" ? [value.data, value.text] : [value, `${value}`];
    return new Value(this.#sites[at], data, text, hazards);
  }
}

/**
 * Generates straight-line code for a run whose values need only text escaping, as in text and most quoted attributes. A
 * value that is a whole URL qualifies if it is an ordinary one. Any other URL sends the run to `general`.
 */
function plainWriter({ pieces, closing }: Analysis<Value>, general: RunWriter): RunWriter | undefined {
  if (!pieces.every(({ encode, write }) => encode === fileDialect.text || write?.ordinary)) return undefined;
  const patterns = pieces.map(({ write }) => write?.ordinary);
  const checks = pieces.map(({ first }, at) =>
    patterns[at] ? `typeof (v = values[${first}]) === "string" && patterns[${at}].test(v) && ` : ""
  );
  const terms = pieces.map(({ text, first }) =>
    `${JSON.stringify(text)} + (typeof (v = values[${first}]) === "number" ? "" + v : ` +
    `escape(typeof v === "string" ? v : v.text)) + `
  );
  const written = `text + (${terms.join("")}${JSON.stringify(closing)})`;
  const body = `let v; return ${checks.join("")}true ? ${written} : general(text, values, hazards)`;
  const make = new Function("escape", "patterns", "general", `return (text, values, hazards) => { ${body} }`);
  return make(escapeHtml, patterns, general);
}

/** A run with the values that it had on one page. */
export class FilledRun {
  declare readonly run: Run;
  declare readonly values: RunValue[];

  constructor(run: Run, values: RunValue[]) {
    this.run = run;
    this.values = values;
  }

  get parts(): (Chunk | Value)[] {
    return this.run.partsWith(this.values);
  }
}

interface RunSource {
  readonly texts: string[];
  readonly values: CodeTag[];
}

/** Groups texts, and the values between them that are complete expressions, into runs. */
export function withRuns(
  parts: readonly (string | CodeTag)[],
  isExpression: (code: string) => boolean,
): (string | CodeTag | RunSource)[] {
  const joined: (string | CodeTag | RunSource)[] = [];
  let run: RunSource | undefined;
  parts.forEach((part, at) => {
    const isPlain = typeof part === "string" ||
      (part.kind === "value" && (ONLY_READS.test(part.code) || isExpression(part.code)));
    if (!isPlain || governsNext(parts[at - 1])) {
      run = undefined;
      return joined.push(part);
    }
    if (!run) joined.push(run = { texts: [""], values: [] });
    if (typeof part === "string") return run.texts.push(run.texts.pop() + part);
    run.values.push(part);
    run.texts.push("");
  });
  return joined.map((part) =>
    typeof part === "object" && "texts" in part && part.values.length === 0 ? part.texts[0] : part
  );
}

/** Whether the code may end in an `if` or a loop without braces, whose body is the one statement after it. */
function governsNext(part: string | CodeTag | undefined): boolean {
  if (typeof part !== "object" || part.kind !== "code") return false;
  return !/^[^/]*[{};]$/.test(part.code) && !/^layout\([^;\n]*\)$/.test(part.code);
}
