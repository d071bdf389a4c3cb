/** `ctx.body.parts()`. */
import type { Bytes } from "../../internal/bytes.ts";
import { quote } from "../../internal/escape.ts";
import type { BodyPart } from "../../types.ts";
import { Collector } from "../collector.ts";
import type { IncomingBody } from "../incoming_body.ts";
import { ascii } from "../url_encoded.ts";
import { namesCharset, textOfPart } from "./form.ts";
import { headReader } from "./part_head.ts";
import { Pieces } from "./pieces.ts";

/** A high body limit is meant for files, and must not let one field fill the memory. */
const MAX_TEXT = 10 * 1024 * 1024;

/** One part's content. Reads are queued, so that skipping the part cannot overtake a pending read. */
class Content {
  isOver = false;
  /** The start of a `_charset_` field. */
  label: string | undefined;
  readonly #pieces: Pieces;
  #turn: Promise<Bytes | undefined> = Promise.resolve(undefined);
  #peeked: Bytes | undefined;

  constructor(pieces: Pieces) {
    this.#pieces = pieces;
  }

  next(): Promise<Bytes | undefined> {
    return this.#turn = this.#turn.then(() => this.#take());
  }

  async isEmpty(): Promise<boolean> {
    return (this.#peeked = await this.next()) === undefined;
  }

  async #take(): Promise<Bytes | undefined> {
    const peeked = this.#peeked;
    this.#peeked = undefined;
    if (peeked || this.isOver) return peeked;
    const piece = await this.#pieces.next();
    if (piece?.kind !== "content") return void (this.isOver = true);
    if (this.label !== undefined) this.label = (this.label + ascii(piece.bytes)).slice(0, 64);
    return piece.bytes;
  }
}

export async function* partsOf(
  read: IncomingBody,
  request: Request,
  parameters: ReadonlyMap<string, string>,
): AsyncGenerator<BodyPart, void> {
  const pieces = new Pieces(read, request, parameters);
  const maxText = Math.min(MAX_TEXT, read.spool?.maxInMemory ?? MAX_TEXT);
  let charset = parameters.get("charset");
  try {
    for (let piece = await pieces.next(); piece?.kind === "head"; piece = await pieces.next()) {
      const [head, content, formCharset] = [pieces.head!, new Content(pieces), charset];
      if (charset === undefined && namesCharset(piece.bytes)) content.label = "";
      if (head.filename === "" && await content.isEmpty()) continue;
      let isPassed = false;
      const next = () => isPassed ? Promise.reject(passed(head.name)) : content.next();
      const body = new ReadableStream<Bytes>({
        async pull(source) {
          const bytes = await next();
          // A copy: a consumer may transfer its buffer, which holds later parts too.
          if (bytes) source.enqueue(new Uint8Array(bytes));
          else source.close();
        },
      }, { highWaterMark: 0 });
      const text = async () => {
        const [reader, whole] = [body.getReader(), new Collector()];
        for (let step; !(step = await reader.read()).done; whole.add(step.value)) {
          if (whole.size + step.value.length <= maxText) continue;
          throw pieces.refuse(`The field ${quote(head.name)} is larger than the limit of ${maxText} bytes`);
        }
        return textOfPart(head, whole.bytes, formCharset);
      };
      try {
        yield { ...head, body, text };
      } finally {
        isPassed = true;
      }
      while (await content.next());
      if (content.label !== undefined) pieces.readHead = headReader(charset = content.label);
    }
  } finally {
    pieces.stop(new TypeError("Cannot read a part of the form: the loop over the parts has ended"));
  }
}

function passed(name: string): TypeError {
  return new TypeError(`Cannot read the part ${quote(name)}: the loop has moved on. Await each part before the next`);
}
