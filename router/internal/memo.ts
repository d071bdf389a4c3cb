/** A bounded cache for values that can be recomputed. When full it is cleared, which is cheaper than LRU order. */
export class Memo<Key, Value> {
  readonly #entries = new Map<Key, Value>();
  readonly #capacity: number;
  #weight = 0;

  /** `capacity` bounds the sum of the weights. */
  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  set(key: Key, value: Value, weight = 1): Value {
    if ((this.#weight += weight) > this.#capacity) {
      this.#entries.clear();
      this.#weight = weight;
    }
    this.#entries.set(key, value);
    return value;
  }
}

/** Caches the result of `make` for each immutable object, for as long as that object lives. */
export function onceForEach<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new WeakMap<Key, Value>();
  return (key) => {
    let value = made.get(key);
    if (value === undefined) made.set(key, value = make(key));
    return value;
  };
}
