/** Reads a template's text as a browser's tokenizer would, to find what kind of place each value stands in. */
import { escapeHtml } from "../../router/internal/mod.ts";
import { attributeWriter, isDataName, nameWriter, type Tag } from "./attribute.ts";
import { isBoolean, isFlag } from "./attribute_names.ts";
import { countHoles, encoderAt, fill, fillUnsafe, HOLE, joined } from "./dialect.ts";
import type { Dialect, Encoder, Place, Writer } from "./dialect.ts";
import { scriptPlaces } from "./script.ts";
import { stylePlaces } from "./style.ts";

/** Fixed text, and then the values of one place. */
interface Piece<Value> {
  readonly text: string;
  /** Exactly one of `encode` and `write` is set. */
  readonly encode: Encoder<Value> | undefined;
  readonly write: Writer<Value> | undefined;
  readonly first: number;
}

/** A tag, comment or element that is still open where the text ends. */
export interface Unfinished {
  readonly source: string;
  readonly what: string;
  /** Only text that matches this can finish it. */
  readonly awaits: RegExp;
}

interface Attribute {
  /** From the end of the last attribute to the start of this one's name. */
  readonly lead: string;
  readonly name: string;
  readonly equals: string;
  /** With its quotes, if it has any. */
  readonly value: string;
}

/** Elements whose content is not markup. */
export const RAW_TEXT = /^(?:script|style|title|textarea|xmp|iframe|noembed|noframes)$/;
/**
 * Skips over text and well-formed tags that hold no value. It does not match tags that start like a raw-text element.
 */
const PLAIN = /(?:[^<\0]+|<\/?(?!scr|sty|tit|tex|xmp|ifr|no)[a-z][a-z\d]*(?: [a-z-]+(?:="[^"\0]*")?)*>){1,500}/y;
// HTML's white space is narrower than \s.
const TEXT = /[^<]+|<(?![a-z!?/\0]|$)/iy;
const COMMENT = /<!--(?:-?>|[^]*?--!?>)|<(?:!(?!--)|\?|\/(?![a-z\0]))[^>]*>/iy;
/** A comment whose start or end a value could move, even an empty value. */
const LOOSE_COMMENT = /^<!-?\0|^<!--[^]*\0[-!]*>(?!$)/;
const TAG_START = /<(\/?)([a-z\0][^\t\n\f\r />]*)/iy;
const ATTRIBUTE_NAME = /([\t\n\f\r /]*)([^\t\n\f\r />][^\t\n\f\r />=]*)/y;
const ATTRIBUTE_VALUE = /([\t\n\f\r ]*=[\t\n\f\r ]*)("[^"]*"?|'[^']*'?|[^\t\n\f\r >]*)/y;
const TAG_END = /[\t\n\f\r /]*>/y;
const SCRIPT_MARK = /<!(?=--)|-->|<\/?script[\t\n\f\r />]/gi;
const JAVASCRIPT_TYPE = /^\s*(?:|module|(?:text|application)\/javascript)\s*$/i;
const JSON_TYPE = /^\s*(?:importmap|speculationrules|(?:text|application)\/(?:[\w.-]+\+)?json)\s*$/i;

/** Parses a text with holes, up to the end of its last complete tag, comment or raw-text element. */
export class Analysis<Value> {
  readonly pieces: Piece<Value>[] = [];
  /** The fixed text after the last piece. */
  readonly closing: string;
  unfinished: Unfinished | undefined;
  /** Whether `<!--` and `<script` make a browser read on past a script's first closing tag. */
  hasNestedScript = false;
  readonly #dialect: Dialect<Value>;
  readonly #source: string;
  /** The fixed text, in pieces to join. Concatenation would leave a rope string, which every render would walk. */
  #fixed: string[] = [];
  #at = 0;
  #holes = 0;

  constructor(source: string, dialect: Dialect<Value>) {
    this.#source = source;
    this.#dialect = dialect;
    while (this.#at < source.length && !this.unfinished) {
      let match;
      if ((match = this.#take(PLAIN) ?? this.#take(TEXT))) this.#addText(match[0]);
      else if ((match = this.#take(COMMENT))) this.#addComment(match[0]);
      else if ((match = this.#take(TAG_START))) this.#readTag(match);
      else this.#stop(this.#at, "a tag or a comment", source.startsWith("<!--", this.#at) ? /--!?>/ : /[^]/);
    }
    this.closing = this.#fixed.join("");
  }

  /** Appends to `text`. */
  write(values: readonly Value[], text = ""): string {
    for (let at = 0; at < this.pieces.length; at++) {
      const { text: before, encode, write, first } = this.pieces[at];
      text = text + before + (encode ? encode(values[first]) : write!(values, first));
    }
    return text + this.closing;
  }

  #readTag({ 0: start, 1: closes, 2: written, index }: RegExpExecArray): void {
    const name = bareName(written);
    const attributes = this.#readAttributes();
    const end = this.#take(TAG_END);
    if (!end) {
      const quote = /^(["'])(?![^]*\1$)/.exec(attributes.at(-1)?.value ?? "")?.[1];
      return this.#stop(index, `the tag <${name}>`, new RegExp(quote ?? ">"));
    }
    const isRaw = !closes && RAW_TEXT.test(name);
    const closer = isRaw ? new RegExp(`</${name}[\\t\\n\\f\\r />]`, "gi") : undefined;
    const content = closer ? this.#takeRawText(name, closer) : "";
    if (content === undefined) return this.#stop(index, `a <${name}> element`, new RegExp(closer!.source, "i"));

    // Of two attributes with one name, browsers keep the first.
    const tag = {
      name,
      attributes: new Map(attributes.map((a) => [bareName(a.name), unquote(a.value)] as const).reverse()),
    };
    this.#add(start, () => this.#tagNameWriter(start, name));
    attributes.forEach((attribute, at) => this.#addAttribute(tag, attribute, attributes[at + 1]?.lead ?? end[0]));
    this.#fixed.push(end[0]);
    this.#add(content, () => this.#rawTextWriter(tag, content));
  }

  #tagNameWriter(source: string, name: string): Writer<Value> {
    const dialect = this.#dialect;
    const other = dialect.naming("a tag", name !== "");
    const asLevel = (value: Value) => /^[1-6]$/.test(dialect.plain(value)) ? dialect.plain(value) : other(value);
    const write = fill(source, (before) => /^<\/?h$/i.test(before) ? asLevel : other);
    return dialect.guardTag ? (values, first) => dialect.guardTag!(write(values, first), name) : write;
  }

  #readAttributes(): Attribute[] {
    const attributes: Attribute[] = [];
    for (let match; (match = this.#take(ATTRIBUTE_NAME));) {
      const [, equals = "", value = ""] = this.#take(ATTRIBUTE_VALUE) ?? [];
      attributes.push({ lead: match[1], name: match[2], equals, value });
    }
    return attributes;
  }

  /** `following` is the fixed text after the attribute. */
  #addAttribute(tag: Tag, { lead, name, equals, value }: Attribute, following: string): void {
    const dialect = this.#dialect;
    const fixedName = bareName(name);
    const source = unquote(value);
    const quote = source === value ? "" : value[0];
    const writerOf = (source: string) => attributeWriter(dialect, tag, fixedName, source);
    const valueWriter = () => quote ? writerOf(source) : dialect.unquoted(source, writerOf);

    // A custom element gives its attributes meanings of its own.
    if (source === HOLE && isFlag(name.toLowerCase()) && !tag.name.includes("-")) {
      const write = valueWriter();
      const isOff = (data: unknown) => isBoolean(fixedName) ? !data : data === false && fixedName === "download";
      const absent = /^[\t\n\f\r >]/.test(following) ? "" : lead;
      return this.#add(
        source,
        () => (values, first) =>
          isOff(dialect.dataOf(values[first])) ? absent : lead + name + equals + quote + write(values, first) + quote,
      );
    }
    this.#fixed.push(lead);
    if (dialect.guardAttributes && name.includes(HOLE) && !isDataName(name)) {
      const writeValue = source.includes(HOLE) ? valueWriter() : () => source;
      const write = joined(
        nameWriter(dialect, name, equals !== ""),
        name,
        (values, first) => equals + quote + writeValue(values, first) + quote,
      );
      return this.#add(
        name + source,
        () => (values, first) => dialect.guardAttributes!(write(values, first), tag.name, fixedName),
      );
    }
    this.#add(name, () => nameWriter(dialect, name, equals !== ""));
    this.#fixed.push(equals + quote);
    this.#add(source, valueWriter);
    this.#fixed.push(quote);
  }

  #takeRawText(name: string, closer: RegExp): string | undefined {
    closer.lastIndex = this.#at;
    const end = name === "script" ? this.#endOfScript() : closer.exec(this.#source)?.index;
    return end === undefined ? undefined : this.#source.slice(this.#at, this.#at = end);
  }

  #endOfScript(): number | undefined {
    let depth = 0;
    SCRIPT_MARK.lastIndex = this.#at;
    for (let match; (match = SCRIPT_MARK.exec(this.#source));) {
      if (match[0] === "-->") depth = 0;
      else if (match[0] === "<!") depth ||= 1;
      else if (match[0][1] !== "/") depth &&= 2;
      else if (depth-- < 2) return match.index;
      this.hasNestedScript ||= depth === 2;
    }
  }

  #rawTextWriter({ name, attributes }: Tag, content: string): Writer<Value> {
    const dialect = this.#dialect;
    const fillPlaces = (places: Place<Value>[]) => fill(content, (_, hole) => encoderAt(dialect, places[hole]));
    if (name === "script") {
      const type = attributes.get("type") ?? "";
      const kind = JSON_TYPE.test(type) ? "json" : JAVASCRIPT_TYPE.test(type) ? "script" : undefined;
      if (kind && !content.includes("<!--")) return fillPlaces(scriptPlaces(dialect, content, kind));
    } else if (!/<[a-z!?/\0]/i.test(content)) {
      // Inside SVG, these elements are not raw text, so content that looks like a tag is unsafe.
      return name === "style" ? fillPlaces(stylePlaces(dialect, content)) : fill(content, () => dialect.elementText);
    }
    return fillUnsafe(dialect, content, `in this <${name}> element`);
  }

  #addText(source: string): void {
    this.#add(source, () => fill(source, () => this.#dialect.text));
  }

  #addComment(source: string): void {
    const dialect = this.#dialect;
    const escape = LOOSE_COMMENT.test(source) ? undefined : (value: Value) => escapeHtml(dialect.plain(value));
    this.#add(source, () => fill(source, () => encoderAt(dialect, { where: "at the edge of a comment", escape })));
  }

  #add(source: string, writerOf: () => Writer<Value>): void {
    if (!source.includes(HOLE)) return void this.#fixed.push(source);
    const write = writerOf();
    const { texts = ["", ""], encoders = [undefined] } = write.parts ?? {};
    this.#fixed.push(texts[0]);
    encoders.forEach((encode, hole) => {
      this.pieces.push({
        text: this.#fixed.join(""),
        encode,
        write: encode ? undefined : write,
        first: this.#holes + hole,
      });
      this.#fixed = [texts[hole + 1]];
    });
    this.#holes += countHoles(source);
  }

  #stop(start: number, what: string, awaits: RegExp): void {
    this.unfinished = { source: this.#source.slice(start), what, awaits };
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#source);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }
}

/** The name that a browser reads if the values in it are empty. */
function bareName(name: string): string {
  return name.replaceAll(HOLE, "").toLowerCase();
}

function unquote(value: string): string {
  return value[0] === '"' || value[0] === "'" ? value.slice(1, -1) : value;
}
