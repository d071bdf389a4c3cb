/** Fixed texts and values with no code between them. Where they start between tags, each value's place is known. */
import { Analysis } from "../html/analyse.ts";
import { HOLE } from "../html/dialect.ts";
import { fileDialect, type Value } from "./dialect.ts";
import type { CodeTag } from "./parse.ts";
import { Chunk } from "./positions.ts";

const ONLY_READS = /^[\w$]+(?:\??\.[\w$]+|\[[\w$.]+\])*$/;

export class Run {
  /** The text before each value, and after the last. */
  readonly chunks: readonly Chunk[];
  readonly #canAnalyse: boolean;
  #analysis: Analysis<Value> | undefined;

  constructor(texts: readonly string[]) {
    this.chunks = texts.map((text) => new Chunk(text));
    // A value that follows "<" decides whether there is a tag at all.
    this.#canAnalyse = !/<\/?\0/.test(texts.join(HOLE));
  }

  /** Writes all of it from between tags, if it also ends there. */
  get whole(): Analysis<Value> | undefined {
    if (!this.#canAnalyse) return undefined;
    this.#analysis ??= new Analysis(this.chunks.map(({ text }) => text).join(HOLE), fileDialect);
    return this.#analysis.unfinished ? undefined : this.#analysis;
  }
}

/** A run with the values that it had on one page. */
export class FilledRun {
  readonly run: Run;
  readonly values: readonly Value[];

  constructor(run: Run, values: readonly Value[]) {
    this.run = run;
    this.values = values;
  }

  /** Its texts and values, one by one. */
  get parts(): (Chunk | Value)[] {
    const parts = this.run.chunks.flatMap((chunk, at) => at === 0 ? chunk : [this.values[at - 1], chunk]);
    return parts.filter((part) => !(part instanceof Chunk) || part.text !== "");
  }
}

interface RunSource {
  readonly texts: string[];
  readonly values: CodeTag[];
}

/** Joins texts with the values between them that only read a variable or a member, and so write nothing themselves. */
export function withRuns(parts: readonly (string | CodeTag)[]): (string | CodeTag | RunSource)[] {
  const joined: (string | CodeTag | RunSource)[] = [];
  let run: RunSource | undefined;
  parts.forEach((part, at) => {
    const isPlain = typeof part === "string" || (part.kind === "value" && ONLY_READS.test(part.code));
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
