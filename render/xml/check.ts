/** Checks that a string is a well-formed document, in one pass. */
import { FORBIDDEN_CHARACTER, NAME, xmlError } from "./syntax.ts";

const SPACE = "[ \\t\\r\\n]";
const LITERAL = `(?:"[^"]*"|'[^']*')`;
const PUBLIC_ID = `(?:"[-\\w ()+,./:=?;!*#@$%']*"|'[-\\w ()+,./:=?;!*#@$%]*')`;
const sticky = (source: string) => new RegExp(source, "uy");

const BLANK = sticky(`${SPACE}+`);
const TEXT = /[^<]+/y;
const COMMENT = /<!--[^]*?--(>?)/y;
const CDATA = /<!\[CDATA\[[^]*?\]\]>/y;
const INSTRUCTION = sticky(`<\\?(?![xX][mM][lL](?:\\?|${SPACE}))${NAME}(?:${SPACE}[^]*?)??\\?>`);
const DOCTYPE = sticky(
  `<!DOCTYPE${SPACE}+${NAME}(?:${SPACE}+(?:SYSTEM|PUBLIC${SPACE}+${PUBLIC_ID})${SPACE}+${LITERAL})?${SPACE}*>`,
);
const TAG_START = sticky(`<(${NAME})`);
const ATTRIBUTE = sticky(`${SPACE}+(${NAME})${SPACE}*=${SPACE}*("[^"<]*"|'[^'<]*')`);
const TAG_END = sticky(`${SPACE}*(/?)>`);
const CLOSING_TAG = sticky(`</(${NAME})${SPACE}*>`);
const REFERENCE = /&(?:(?:amp|lt|gt|quot|apos);|#(\d+|x[\da-fA-F]+);|())/g;

/** Throws, naming the line, at the first fault. A DOCTYPE may not declare entities of its own. */
export function checkDocument(source: string): void {
  const open: string[] = [];
  let at = 0;
  let rootSeen = false;
  let doctypeSeen = false;

  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const fault = (reason: string) => xmlError(`${reason} on line ${source.slice(0, at).split("\n").length}`);
  const checkReferences = (text: string) => {
    for (const [, number, bare] of text.matchAll(REFERENCE)) {
      if (bare !== undefined) throw fault(`an "&" starts no reference that XML knows`);
      if (number && !isAllowed(Number(`0${number}`))) throw fault(`&#${number}; is not a character of XML`);
    }
  };
  const readTag = (name: string) => {
    if (rootSeen && open.length === 0) throw fault(`<${name}> is a second root element`);
    rootSeen = true;
    const seen = new Set<string>();
    for (let attribute; (attribute = take(ATTRIBUTE)); seen.add(attribute[1])) {
      if (seen.has(attribute[1])) throw fault(`<${name}> repeats the attribute ${attribute[1]}`);
      checkReferences(attribute[2]);
    }
    const end = take(TAG_END);
    if (!end) throw fault(`the tag <${name}> is malformed`);
    if (end[1] === "") open.push(name);
  };

  while (at < source.length) {
    let match;
    if ((match = take(open.length > 0 ? TEXT : BLANK))) {
      if (match[0].includes("]]>")) throw fault(`"]]>" stands in text`);
      checkReferences(match[0]);
    } else if ((match = take(TAG_START))) {
      readTag(match[1]);
    } else if ((match = take(CLOSING_TAG))) {
      if (open.pop() !== match[1]) throw fault(`</${match[1]}> does not close the element that is open`);
    } else if ((match = take(COMMENT))) {
      if (match[1] === "") throw fault(`"--" stands in a comment`);
    } else if (!rootSeen && !doctypeSeen && take(DOCTYPE)) {
      doctypeSeen = true;
    } else if (!take(INSTRUCTION) && !(open.length > 0 && take(CDATA))) {
      throw fault(`${JSON.stringify(source.slice(at, at + 20))} is out of place`);
    }
  }
  if (open.length > 0) throw fault(`<${open.pop()}> is never closed`);
  if (!rootSeen) throw fault("the root element is missing");
}

function isAllowed(code: number): boolean {
  return code <= 0x10ffff && String.fromCodePoint(code).search(FORBIDDEN_CHARACTER) === -1;
}
