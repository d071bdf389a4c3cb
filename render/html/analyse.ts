/** Reads a template's text as a browser's tokenizer would, to find what kind of place each value stands in. */
import { attributeWriter, type Tag } from "./attribute.ts";
import { asFlag, asText, type Encoder, HOLE, htmlError, refusingText } from "./encoders.ts";
import { scriptEncoders } from "./script.ts";

/** Fixed text, or what writes the values that stand in one place. */
export type Piece = string | ((values: readonly unknown[]) => string);

interface Attribute {
  /** From the end of the last attribute to the start of this one's value. */
  readonly lead: string;
  readonly name: string;
  /** With its quotes, if it has any. */
  readonly value: string | undefined;
}

// HTML's white space is narrower than \s.
const TEXT = /(?:[^<]|<(?![a-z!?/\0]|$))+/iy;
const COMMENT = /<!--(?:-?>|[^]*?--!?>)|<(?:!(?!--)|\?|\/(?![a-z\0]))[^>]*>/iy;
const TAG_START = /<(\/?)([a-z][^\t\n\f\r />]*)/iy;
const ATTRIBUTE_NAME = /[\t\n\f\r /]*([^\t\n\f\r />][^\t\n\f\r />=]*)/y;
const ATTRIBUTE_VALUE = /([\t\n\f\r ]*=[\t\n\f\r ]*)("[^"]*"?|'[^']*'?|[^\t\n\f\r >]*)/y;
const TAG_END = /[\t\n\f\r /]*>/y;

/** Elements whose content is not markup. */
const RAW_TEXT = /^(?:script|style|title|textarea|xmp|iframe|noembed|noframes)$/;
const SCRIPT_TYPE = /^(?:|module|importmap|speculationrules|(?:text|application)\/(?:javascript|(?:[\w.-]+\+)?json))$/i;

export function analyse(strings: readonly string[]): Piece[] {
  if (strings.some((text) => text === undefined || text.includes(HOLE))) {
    throw htmlError("the template has a NUL or a malformed backslash escape");
  }
  return new Analysis(strings.join(HOLE)).pieces;
}

class Analysis {
  readonly pieces: Piece[] = [];
  readonly #source: string;
  #at = 0;
  #holes = 0;

  constructor(source: string) {
    this.#source = source;
    while (this.#at < source.length) {
      let match;
      if ((match = this.#take(TEXT))) this.#add(match[0], () => asText);
      else if ((match = this.#take(COMMENT))) this.#add(match[0], () => refusingText("in a comment"));
      else if ((match = this.#take(TAG_START))) this.#readTag(match[0], match[2].toLowerCase(), match[1] === "/");
      else if (/^<\/?\0/.test(source.slice(this.#at))) throw this.#fault("a value cannot name a tag");
      else throw this.#fault("the template ends inside a tag or a comment");
    }
  }

  #readTag(start: string, name: string, closes: boolean): void {
    if (name.includes(HOLE)) throw this.#fault("a value cannot name a tag");
    const attributes = this.#readAttributes();
    const end = this.#take(TAG_END);
    if (!end) throw this.#fault(`the template ends inside the tag <${name}>`);
    // Of two attributes with one name, browsers keep the first.
    const tag = { name, attributes: new Map(attributes.map((a) => [a.name, unquote(a.value)] as const).reverse()) };
    this.#addText(start);
    for (const attribute of attributes) this.#addAttribute(tag, attribute);
    this.#addText(end[0]);
    if (!closes && RAW_TEXT.test(name)) this.#readRawText(tag);
  }

  #readAttributes(): Attribute[] {
    const attributes: Attribute[] = [];
    for (let match; (match = this.#take(ATTRIBUTE_NAME));) {
      const [, equals = "", value] = this.#take(ATTRIBUTE_VALUE) ?? [];
      const name = match[1].toLowerCase();
      if (name.includes(HOLE) && (name !== HOLE || equals)) throw this.#fault("a value cannot name an attribute");
      attributes.push({ lead: match[0] + equals, name, value });
    }
    return attributes;
  }

  #addAttribute(tag: Tag, { lead, name, value = "" }: Attribute): void {
    this.#add(lead, () => asFlag);
    if (!value.includes(HOLE)) return this.#addText(value);
    // An unquoted value gets quotes, so that it can hold spaces or be empty.
    const quote = value[0] === "'" ? "'" : '"';
    const source = value[0] === quote ? unquote(value) : value.replaceAll('"', "&quot;");
    const write = attributeWriter(tag, name, source);
    const first = this.#holes;
    this.#holes += source.split(HOLE).length - 1;
    this.#addText(quote);
    this.pieces.push((values) => write(values, first));
    this.#addText(quote);
  }

  #readRawText({ name, attributes }: Tag): void {
    const content = this.#take(new RegExp(`[^]*?(?=</${name}[\\t\\n\\f\\r />])`, "iy"))?.[0];
    if (content === undefined) throw this.#fault(`the template ends inside a <${name}> element`);
    // Together, these two make a browser read on past the first closing tag.
    if (name === "script" && content.includes("<!--") && /<script/i.test(content)) {
      throw this.#fault('a script cannot hold both "<!--" and "<script"');
    }
    if (name === "script" && SCRIPT_TYPE.test(attributes.get("type") ?? "") && !content.includes("<!--")) {
      const encoders = scriptEncoders(content);
      return this.#add(content, (hole) => encoders[hole]);
    }
    // Inside SVG, what looks like a tag in a <title> is one.
    const isText = name !== "script" && name !== "style" && !/<[a-z!?/\0]/i.test(content);
    this.#add(content, () => isText ? asText : refusingText(`in this <${name}> element`));
  }

  #add(source: string, encoderOf: (hole: number) => Encoder): void {
    const [start, ...rest] = source.split(HOLE);
    this.#addText(start);
    rest.forEach((text, hole) => {
      const encode = encoderOf(hole);
      const index = this.#holes++;
      this.pieces.push((values) => encode(values[index]));
      this.#addText(text);
    });
  }

  #addText(text: string): void {
    const last = this.pieces.length - 1;
    if (typeof this.pieces[last] === "string") this.pieces[last] += text;
    else if (text !== "") this.pieces.push(text);
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#source);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  #fault(reason: string): TypeError {
    const near = this.#source.slice(Math.max(0, this.#at - 30), this.#at + 10).replaceAll(HOLE, "${…}");
    return htmlError(`${reason}, near ${JSON.stringify(near)}`);
  }
}

function unquote(value = ""): string {
  return value[0] === '"' || value[0] === "'" ? value.slice(1, -1) : value;
}
