/** Finds the values that a script passes directly to the HTML parser, as in `element.innerHTML = '…'`. */

const PROPERTY = /^\.(?:innerHTML|outerHTML|srcdoc)$/;
const METHOD = /^\.(?:insertAdjacentHTML|setHTMLUnsafe|createContextualFragment|html)$/;
const ASSIGNS = /^\s*\+?=(?!=)/;
/** After such a token, `(` is a call and `[` is a lookup. Either may sanitise the value inside it. */
const ENDS_OPERAND = /[\w$)\]]$/;
const ENTITIES: Readonly<Record<string, string>> = { 22: "quot", 26: "amp", 27: "#39", "3c": "lt", "3e": "gt" };

/** Follows a script's tokens, and tracks whether the current expression goes to the HTML parser. */
export class SinkWatch {
  #sink: string | undefined;
  #isCall = false;
  /** For each bracket that is open since the sink, whether it keeps its content from reaching the sink directly. */
  #brackets: boolean[] = [];

  /** The sink's name, if a value at this point reaches it. */
  get sink(): string | undefined {
    return this.#brackets.includes(true) ? undefined : this.#sink;
  }

  /** Takes the next word or punctuation mark. `after` is the start of the text that follows it. */
  see(token: string, previous: string, after: string): void {
    const isMethod = METHOD.test(token) || (previous === "document" && /^\.write(?:ln)?$/.test(token));
    if (isMethod ? /^\s*\(/.test(after) : PROPERTY.test(token) && ASSIGNS.test(after)) {
      [this.#sink, this.#isCall, this.#brackets] = [token.slice(1), isMethod, []];
    } else if (this.#sink === undefined) {
      return;
    } else if ("([{".includes(token)) {
      this.#brackets.push(previous !== `.${this.#sink}` && (token === "{" || ENDS_OPERAND.test(previous)));
    } else if (")]}".includes(token)) {
      if (this.#brackets.pop() === undefined || (this.#isCall && this.#brackets.length === 0)) this.#sink = undefined;
    } else if (this.#brackets.length === 0 && (token === ";" || token === ",")) {
      this.#sink = undefined;
    }
  }

  /** A line break between two operands ends a statement, as a semicolon does. */
  seeLineBreak(previous: string, after: string): void {
    const isBetweenOperands = (ENDS_OPERAND.test(previous) || previous === "\0") && /^[\w$]/.test(after);
    if (this.#brackets.length === 0 && isBetweenOperands) this.#sink = undefined;
  }
}

/** Adds HTML escaping to a value already escaped for a script, so that the HTML parser reads the string as text. */
export function asInertMarkup(code: string): string {
  return code.replace(/\\u00(2[267]|3[ce])|\\[^]|'/gi, (match, hex?: string) => {
    // If the code starts with a single quote, its single quotes delimit a literal, and must stay.
    const key = hex?.toLowerCase() ?? (match === '\\"' ? "22" : match === "'" && code[0] !== "'" ? "27" : undefined);
    return key ? `\\u0026${ENTITIES[key]};` : match;
  });
}
