/** Reads just enough JavaScript to tell whether each hole stands where an expression can. */
import { asJson, type Encoder, HOLE, refusingText } from "./encoders.ts";

const SPACE_OR_COMMENT = /\s+|\/\/.*|\/\*[^]*?(?:\*\/|$)/y;
const STRING = /"(?:[^"\\]|\\[^]?)*"?|'(?:[^'\\]|\\[^]?)*'?/y;
/** From a backtick, or the brace that ends a substitution, to the next backtick or substitution. */
const TEMPLATE_PART = /[`}](?:[^`\\$]|\\[^]?|\$(?!\{))*(?:`|(\$\{))?/y;
const REGEX = /\/(?:[^/\\[\n]|\\.?|\[(?:[^\]\\\n]|\\.?)*\]?)*\/?/y;
const WORD_OR_SIGN = /\.\.\.|[.#]?[\w$\x80-\uffff]+|\+\+|--|[^]/y;
/** A regex ends on its own line, so without another slash this one is a division. */
const LONE_SLASH = /\/[^/\n\0]*(?:\n|$)/y;

const BEFORE_REGEX =
  /^(?:[-+*/%=<>!&|^~?:;,([{]|\.\.\.|case|default|delete|do|else|extends|in|instanceof|new|return|throw|typeof|void)?$/;
/** After these, only a full parser can tell a regex from a division. */
const BEFORE_EITHER = /^(?:[)}]|\+\+|--|await|break|continue|debugger|of|yield)$/;

const inLiteral = refusingText("inside a string, comment or regex of a script (leave out the quotes to get JSON)");
const afterDoubt = refusingText("after a slash that may start a regex (move the value to the top of the script)");

/** The encoder of each hole in a script, in order. */
export function scriptEncoders(source: string): Encoder[] {
  const encoders: Encoder[] = [];
  /** For each open brace, whether it is a template's substitution. */
  const braces: boolean[] = [];
  let previous = "";
  let at = 0;

  const peek = (pattern: RegExp) => {
    pattern.lastIndex = at;
    return pattern.exec(source);
  };
  const consume = (text: string, encoder: Encoder) => {
    for (const char of text) if (char === HOLE) encoders.push(encoder);
    at += text.length;
  };

  while (at < source.length) {
    const char = source[at];
    let match;
    if ((match = peek(SPACE_OR_COMMENT))) {
      consume(match[0], inLiteral);
    } else if (char === "`" || (char === "}" && braces.pop())) {
      match = peek(TEMPLATE_PART)!;
      if (match[1]) braces.push(true);
      consume(match[0], inLiteral);
      previous = match[1] ? "{" : "literal";
    } else if ((match = char === "/" && BEFORE_REGEX.test(previous) ? peek(REGEX) : peek(STRING))) {
      consume(match[0], inLiteral);
      previous = "literal";
    } else if (char === "/" && BEFORE_EITHER.test(previous) && !peek(LONE_SLASH)) {
      consume(source.slice(at), afterDoubt);
    } else {
      if (char === "{") braces.push(false);
      consume(previous = peek(WORD_OR_SIGN)![0], asJson);
    }
  }
  return encoders;
}
