/** Joins pieces in one growing buffer: a list of one-byte pieces would take a hundred times their size. */
export class Collector {
  size = 0;
  #buffer = new Uint8Array();
  readonly #limit: number;

  /** The caller keeps to `limit`, so the buffer need not grow past it. */
  constructor(limit = Infinity) {
    this.#limit = limit;
  }

  /** The first piece is not copied, and is never written to. */
  add(piece: Uint8Array<ArrayBuffer>): void {
    const needed = this.size + piece.length;
    if (this.size === 0) {
      this.#buffer = piece;
    } else {
      if (needed > this.#buffer.length) {
        const larger = new Uint8Array(Math.min(needed * 2, this.#limit));
        larger.set(this.#buffer);
        this.#buffer = larger;
      }
      this.#buffer.set(piece, this.size);
    }
    this.size = needed;
  }

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.#buffer.length === this.size ? this.#buffer : this.#buffer.subarray(0, this.size);
  }
}
