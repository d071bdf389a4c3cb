/** What the `html` tag and template files do differently. `analyse.ts` finds the places for both. */

/** Marks each place of a value, while a template's text is read. */
export const HOLE = "\0";

export type Encoder<Value> = (value: Value) => string;

/** Writes one stretch of output. It takes all the template's values, and the index of the first that it uses. */
export interface Writer<Value> {
  (values: readonly Value[], first: number): string;
  /** Set if the writer only puts values between fixed texts. Those can then be merged with the text around them. */
  readonly parts?: { readonly texts: readonly string[]; readonly encoders: readonly Encoder<Value>[] };
  /** For a writer of one value: matches the texts that the writer merely escapes. */
  readonly ordinary?: RegExp;
}

/** A URL attribute, or the URL in one. */
export interface UrlPlace {
  readonly tag: string;
  readonly name: string;
  /** The fixed text, with holes. */
  readonly source: string;
  /** Whether whoever chooses the URL's host can run code in the page. */
  readonly loadsCode: boolean;
  readonly where: string;
}

/** A place in JavaScript that is in no string, comment or regex. */
export interface CodePlace {
  /** What the code around it expects there. */
  readonly expects: "expression" | "name" | "statement";
  /** Whether the place is inside an identifier, as in `var chart_…`, where only letters and digits can stand. */
  readonly isInName: boolean;
  /** The token before it. */
  readonly previous: string;
  readonly inAttribute: boolean;
}

export interface Dialect<Value> {
  /** Whether a value may carry syntax as well as data: a pattern in a regex, or a URL or an escape in CSS. */
  readonly takesSyntax: boolean;
  /** Between tags. */
  readonly text: Encoder<Value>;
  /** In an element whose content is only text, such as `<textarea>`. */
  readonly elementText: Encoder<Value>;
  /** In a quoted attribute. */
  readonly attribute: Encoder<Value>;
  /** Between a tag's attributes. */
  readonly flag: Encoder<Value>;
  /** The value's text, not yet escaped. */
  readonly plain: Encoder<Value>;
  /** The value as the template gave it. */
  dataOf(value: Value): unknown;
  /** The text of a value that needs no escaping anywhere. */
  verbatim(value: Value): string | undefined;
  /** For a place where no escaping is safe. */
  unsafe(value: Value, where: string): string;
  /** Returns a function that reports a value that was blocked at this place. `source` is the text around it. */
  blocking(where: string, source: string): (value: Value) => void;
  /** Reports that a value was also escaped as HTML, because a script passes it to the HTML parser. */
  noteMarkupSink?(value: Value, sink: string): void;
  /** Checks the start of a tag whose name contains values, and blocks anything in it that would start a script. */
  guardTag?(written: string, fixedName: string): string;
  /** Like `guardTag`, for an attribute whose name contains values, together with the attribute's value. */
  guardAttributes?(written: string, tag: string, fixedName: string): string;
  /** In the name of a tag or an attribute. `mayBeFlag` says that the name is complete without the value. */
  naming(what: "a tag" | "an attribute", mayBeFlag: boolean): Encoder<Value>;
  /** The value as JavaScript, or `undefined` if it cannot stand in that place. */
  code(value: Value, place: CodePlace): string | undefined;
  url(place: UrlPlace): Writer<Value>;
  /** Keeps an attribute that has no quotes in one piece. */
  unquoted(source: string, writerOf: (source: string) => Writer<Value>): Writer<Value>;
}

/** One place in a script or a style. A value is unsafe there if `escape` is missing or returns `undefined`. */
export interface Place<Value> {
  readonly where: string;
  readonly escape?: (value: Value) => string | undefined;
  /** Whether numbers and trusted text go through `escape` too. */
  readonly takesAll?: boolean;
}

/** The encoder for a place. `finish` adds the escaping for what surrounds the place, such as an attribute. */
export function encoderAt<Value>(
  dialect: Dialect<Value>,
  { where, escape, takesAll }: Place<Value>,
  finish?: (text: string) => string,
): Encoder<Value> {
  return (value) => {
    const verbatim = takesAll ? undefined : dialect.verbatim(value);
    if (verbatim !== undefined) return verbatim;
    const text = escape?.(value);
    return text === undefined ? dialect.unsafe(value, where) : finish ? finish(text) : text;
  };
}

/** Fills the holes of `source`. `encoderOf` gets the text before each hole, earlier holes included. */
export function fill<Value>(
  source: string,
  encoderOf: (before: string, hole: number) => Encoder<Value>,
): Writer<Value> {
  const texts = source.split(HOLE);
  let end = -1;
  const encoders = texts.slice(0, -1).map((text, hole) => encoderOf(source.slice(0, end += text.length + 1), hole));
  const write: Writer<Value> = (values, first) => {
    let text = texts[0];
    for (let hole = 0; hole < encoders.length; hole++) text += encoders[hole](values[first + hole]) + texts[hole + 1];
    return text;
  };
  return Object.assign(write, { parts: { texts, encoders } });
}

export function fillUnsafe<Value>(dialect: Dialect<Value>, source: string, where: string): Writer<Value> {
  const encoder = encoderAt(dialect, { where });
  return fill(source, () => encoder);
}

/** One writer after another. `headSource` is the text that the first one fills. */
export function joined<Value>(head: Writer<Value>, headSource: string, tail: Writer<Value>): Writer<Value> {
  const holes = countHoles(headSource);
  return (values, first) => head(values, first) + tail(values, first + holes);
}

export function countHoles(source: string): number {
  return source.split(HOLE).length - 1;
}
