/** Splits a template into text and tags, with eta's parser. */
import { Eta } from "eta/core";
import { loadError } from "./template_error.ts";

export interface CodeTag {
  readonly kind: "value" | "raw" | "code";
  readonly code: string;
  /** Where the code starts. */
  readonly line: number;
}

/** The end of a tag; a string or a block comment; and, captured, a line comment or a regex. */
export const TOKEN =
  /%>|"(?:\\[^]|[^\\"\n])*"|'(?:\\[^]|[^\\'\n])*'|`(?:\\[^]|[^\\`])*`|\/\*[^]*?\*\/|(\/\/(?:(?!%>).)*|(?<=[(,=:[!&|?~]\s*)\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|(?!%>)[^/\\\n[])+\/)/g;
const OPENERS = "'\"`*";
/** Noncharacters, which Unicode keeps for a program's own use. */
const STAND_INS = "\ufdd0\ufdd1\ufdd2\ufdd3";

export function parse(file: string, source: string): (string | CodeTag)[] {
  const lines = source.split("\n");
  return parseWithEta(file, source).map((part) => {
    if (typeof part === "string") return unmask(part.replace(/\\([^])/g, (_, char) => char === "n" ? "\n" : char));
    const code = unmask(part.val);
    let line = part.lineNo ?? 1;
    while (line < lines.length && !lines[line - 1].includes(code.split("\n")[0])) line++;
    return { kind: part.t === "i" ? "value" : part.t === "r" ? "raw" : "code", code, line };
  });
}

function parseWithEta(file: string, source: string): ReturnType<Eta["parse"]> {
  try {
    return new Eta({ debug: true }).parse(mask(source));
  } catch (error) {
    const message = unmask((error as Error).message);
    throw loadError({ file, source, line: Number(/at line (\d+)/.exec(message)?.[1]) || undefined }, message);
  }
}

/** Hides the quotes in line comments and regexes. eta parses neither, and would take a quote for a string's start. */
function mask(source: string): string {
  let [masked, copied] = ["", 0];
  for (let at = source.indexOf("<%"); at !== -1; at = source.indexOf("<%", TOKEN.lastIndex)) {
    TOKEN.lastIndex = at + 2;
    let match;
    while ((match = TOKEN.exec(source)) && match[0] !== "%>") {
      if (match[1] === undefined) continue;
      masked += source.slice(copied, match.index) +
        match[1].replace(/['"`*]/g, (char) => STAND_INS[OPENERS.indexOf(char)]);
      copied = TOKEN.lastIndex;
    }
    if (!match) break;
  }
  return masked + source.slice(copied);
}

function unmask(text: string): string {
  return text.replace(/[\ufdd0-\ufdd3]/g, (char) => OPENERS[STAND_INS.indexOf(char)]);
}
