import { detached } from "./keys.ts";

/** How many expired keys one call removes at most, so that no request pays for a whole table. */
const SWEEP_SIZE = 8;

/** The base class of a table's rows. Each row is also a node of the table's circular list, from oldest to newest. */
export class Row {
  /** From this time on, the row is equivalent to a new one, and may be dropped. */
  expires = 0;
  key = "";
  older: Row = this;
  newer: Row = this;
}

/**
 * A bounded table of state by compact key, which drops the least recently seen. It has no timer: each `get` removes a
 * few expired rows. lru-cache could do this, but its lookup costs as much as the rest of a decision.
 */
export class KeyTable<T extends Row> {
  readonly #rows = new Map<string, T>();
  readonly #ends = Object.assign(new Row(), { expires: Infinity });
  readonly #maxKeys: number;
  readonly #onRemove: ((row: T) => void) | undefined;

  constructor(maxKeys: number, onRemove?: (row: T) => void) {
    this.#maxKeys = maxKeys;
    this.#onRemove = onRemove;
  }

  get(key: string, now: number): T | undefined {
    const ends = this.#ends;
    for (let left = SWEEP_SIZE; ends.newer.expires <= now && left > 0; left--) this.#remove(ends.newer);
    const row = this.#rows.get(key);
    if (row === undefined) return undefined;
    if (row.expires <= now) return this.#remove(row);
    unlink(row);
    this.#append(row);
    return row;
  }

  /** Adds a key that `get` has just failed to find. */
  add(key: string, row: T): void {
    if (this.#rows.size >= this.#maxKeys) this.deleteOldest();
    this.#rows.set(row.key = detached(key), row);
    this.#append(row);
  }

  delete(key: string): void {
    const row = this.#rows.get(key);
    if (row) this.#remove(row);
  }

  /** The table must not be empty. */
  deleteOldest(): void {
    this.#remove(this.#ends.newer);
  }

  #append(row: Row): void {
    const ends = row.newer = this.#ends;
    row.older = ends.older;
    ends.older = ends.older.newer = row;
  }

  #remove(row: Row): undefined {
    unlink(row);
    this.#rows.delete(row.key);
    this.#onRemove?.(row as T);
  }
}

function unlink({ older, newer }: Row): void {
  older.newer = newer;
  newer.older = older;
}
