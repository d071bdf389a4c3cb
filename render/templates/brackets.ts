/** Finds the bracket that a template leaves open. The JavaScript engine's error only points at the end of the code. */
import { type CodeTag, TOKEN } from "./parse.ts";

/**
 * Returns the unclosed bracket's line. Later closing brackets pair up one level too deep, so the bracket left over is
 * the outermost. The real culprit is the first whose closing bracket is indented less, or is of another kind.
 */
export function lineOfOpenBracket(tags: readonly CodeTag[], source: string): number | undefined {
  const indents = source.split("\n").map((line) => line.search(/\S/));
  const open: { closer: string; line: number }[] = [];
  let suspect: number | undefined;
  for (const { code, line: first } of tags) {
    // The leading comma lets `TOKEN` recognise a regex at the start of the code.
    const bare = `,${code}`.replace(new RegExp(TOKEN), (token) => token.replace(/[^\n]/g, ""));
    bare.split("\n").forEach((text, at) => {
      const line = first + at;
      for (const bracket of text.match(/[(){}[\]]/g) ?? []) {
        const kind = "({[".indexOf(bracket);
        if (kind !== -1) open.push({ closer: ")}]"[kind], line });
        const last = kind === -1 ? open.pop() : undefined;
        if (last && (last.closer !== bracket || indents[line - 1] < indents[last.line - 1])) suspect ??= last.line;
      }
    });
  }
  return open.length > 0 ? suspect ?? open.at(-1)!.line : undefined;
}
