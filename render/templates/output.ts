/** Writes a template's parts, each escaped for the position that the text before it has led to. */
import { escapeHtml } from "../../router/internal/mod.ts";
import { fillUnsafe, HOLE } from "../html/dialect.ts";
import { fileDialect, type Hazard, type Site, textOf, Value } from "./dialect.ts";
import { Fragment, type Part } from "./fragment.ts";
import { guardTag } from "./name_guard.ts";
import { BETWEEN_TAGS, Chunk, type Position, type Step } from "./positions.ts";
import { FilledRun, type Run, type RunValue } from "./run.ts";

export class Output {
  #position: Position = BETWEEN_TAGS;
  #text = "";
  readonly #hazards: Hazard[] = [];
  /** The values for the holes in the position's held-back text. */
  readonly #values: Value[] = [];
  #count = 0;
  /** The parts written, kept only if the result may be written again in another place. */
  #parts: Part[] | undefined;
  /** The run whose values are being evaluated. If one of them writes output, the run so far is written first. */
  #open: FilledRun | undefined;

  constructor(isMovable: boolean) {
    this.#parts = isMovable ? [] : undefined;
  }

  chunk(chunk: Chunk): void {
    this.#interrupt();
    this.#parts?.push(chunk);
    this.#take(chunk.from === this.#position ? chunk.step! : this.#position.afterChunk(chunk));
  }

  value(site: Site, data: unknown): void {
    this.#interrupt();
    const text = textOf(data);
    if (this.#parts !== undefined) this.#parts.push(new Value(site, data, text));
    if (this.#position.isOpen) this.#hold(new Value(site, data, text, this.#hazards));
    else this.#text += typeof data === "number" ? text : escapeHtml(text);
  }

  /** Converts one of the values to pass to `run`. */
  valueFor(site: Site, data: unknown): RunValue {
    return typeof data === "string" || typeof data === "number" ? data : new Value(site, data, textOf(data));
  }

  run(run: Run, values: RunValue[]): void {
    this.#interrupt();
    const text = this.#position.isOpen ? undefined : run.append(this.#text, values, this.#hazards);
    if (text === undefined) return this.part(new FilledRun(run, values));
    this.#parts?.push(new FilledRun(run, values));
    this.#text = text;
  }

  /** Starts a run whose values may themselves write. `addToRun` takes each value, and `endRun` writes it all. */
  beginRun(run: Run): FilledRun {
    this.#interrupt();
    return this.#open = new FilledRun(run, []);
  }

  addToRun(filled: FilledRun, at: number, site: Site, data: unknown): void {
    const value = this.valueFor(site, data);
    if (this.#open === filled) filled.values.push(value);
    else this.part(filled.run.partsAt(at, value));
  }

  endRun(filled: FilledRun): void {
    if (this.#open !== filled) return;
    this.#open = undefined;
    this.run(filled.run, filled.values);
  }

  part(part: Part): void {
    this.#interrupt();
    const parts = this.#parts;
    parts?.push(part);
    this.#parts = undefined;
    this.#write(part);
    this.#parts = parts;
  }

  end(): Fragment {
    this.#interrupt();
    const { held, isOpen } = this.#position;
    const rest = isOpen
      ? fillUnsafe(fileDialect, held, "in a tag, comment or script that never ends")(this.#values, 0)
      : "";
    return new Fragment(this.#text + rest, this.#parts ?? [], this.#hazards, !isOpen);
  }

  #interrupt(): void {
    const open = this.#open;
    if (open === undefined) return;
    this.#open = undefined;
    this.part(open.parts);
  }

  #write(part: Part): void {
    if (typeof part === "string") this.#writeText(part);
    else if (part instanceof Fragment) this.#writeFragment(part);
    else if (part instanceof Chunk) this.chunk(part);
    else if (part instanceof FilledRun) this.#write(part.parts);
    else if (!(part instanceof Value)) part.forEach((inner) => this.#write(inner));
    else if (this.#position.isOpen) this.#hold(new Value(part.site, part.data, part.text, this.#hazards));
    else this.#text += escapeHtml(part.text);
  }

  #hold(value: Value): void {
    if (this.#position.startsTag) {
      const { held } = this.#position;
      const name = fileDialect.verbatim(value) ?? fileDialect.unsafe(value, "in the name of a tag");
      return this.#writeText(guardTag(held + name, "").slice(held.length));
    }
    this.#values[this.#count++] = value;
    this.#position = this.#position.afterValue();
  }

  #writeFragment(fragment: Fragment): void {
    if (this.#position.isOpen || !fragment.isClosed) return this.#write(fragment.parts);
    this.#text += fragment.text;
    for (const hazard of fragment.hazards) this.#hazards.push(hazard);
  }

  #writeText(text: string): void {
    if (!this.#position.isOpen && !text.includes("<")) this.#text += text;
    // A NUL would be mistaken for a hole. Browsers drop it or read it as U+FFFD anyway.
    else if (text !== "") this.#take(this.#position.afterText(text.replaceAll(HOLE, "\ufffd")));
  }

  #take({ finished, next }: Step): void {
    this.#position = next;
    if (finished === undefined) return;
    if (this.#count > 0) {
      this.#text = finished.write(this.#values, this.#text);
      this.#count = 0;
    } else if (finished.closing !== "") {
      this.#text += finished.closing;
    }
  }
}
