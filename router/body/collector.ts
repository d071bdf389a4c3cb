import type { Bytes } from "../read.ts";

const EMPTY: Bytes = new Uint8Array();

/** Joins pieces in one growing buffer: a list of one-byte pieces would take a hundred times their size. */
export class Collector {
  size = 0;
  #buffer = EMPTY;

  /** A first piece is kept as it is, and never written to. */
  add(piece: Bytes): void {
    const needed = this.size + piece.length;
    if (this.size === 0) {
      this.#buffer = piece;
    } else {
      if (needed > this.#buffer.length) {
        const larger = new Uint8Array(needed * 2);
        larger.set(this.#buffer);
        this.#buffer = larger;
      }
      this.#buffer.set(piece, this.size);
    }
    this.size = needed;
  }

  get bytes(): Bytes {
    return this.#buffer.length === this.size ? this.#buffer : this.#buffer.subarray(0, this.size);
  }
}
