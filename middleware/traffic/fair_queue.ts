/** A queue by priority, in which the clients of one priority take turns. */

export interface Queued {
  /** Higher goes first. */
  readonly level: number;
  readonly client: string;
}

/** New clients go before those that have had their turn, but only for this many milliseconds. */
const ROUND = 100;

/** One client's entries, oldest first, and its place in a ring of clients. */
class Client<T> {
  readonly entries: T[] = [];
  older: Client<T> = this;
  newer: Client<T> = this;
  hadTurn = false;

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  /** Moves this client to just before `ring`. If `ring` is a ring's head, the client becomes the ring's newest. */
  joinRing(ring: Client<T>): void {
    this.unlink();
    this.older = ring.older;
    this.newer = ring;
    ring.older = ring.older.newer = this;
  }
}

class Level<T> {
  readonly clients = new Map<string, Client<T>>();
  /** The heads of two rings: clients that wait for their turn, and clients that have had it. */
  readonly due = new Client<T>();
  readonly served = new Client<T>();
  roundStart = 0;
  /** The client that had the most entries when one was last added. */
  heaviest: Client<T> | undefined;
}

export class FairQueue<T extends Queued> {
  /** In the order of arrival. */
  readonly #all = new Set<T>();
  readonly #levels = new Map<number, Level<T>>();
  /** The order of the last `take`. */
  #newestFirst = false;

  get size(): number {
    return this.#all.size;
  }

  get oldest(): T | undefined {
    return this.#all.values().next().value;
  }

  add(entry: T): void {
    let level = this.#levels.get(entry.level);
    if (!level) this.#levels.set(entry.level, level = new Level());
    let client = level.clients.get(entry.client);
    if (!client) level.clients.set(entry.client, client = new Client());
    client.entries.push(entry);
    if (!client.hadTurn) client.joinRing(level.due);
    if (client.entries.length > (level.heaviest?.entries.length ?? 0)) level.heaviest = client;
    this.#all.add(entry);
  }

  /** Removes the entry whose turn it is. The queue must not be empty. */
  take(newestFirst: boolean, time: number): T {
    this.#newestFirst = newestFirst;
    const level = this.#level(Math.max);
    const { due, served } = level;
    if (due.newer === due || time - level.roundStart > ROUND) {
      level.roundStart = time;
      while (served.newer !== served) {
        const client = newestFirst ? served.older : served.newer;
        client.hadTurn = false;
        client.joinRing(due);
      }
    }
    const client = newestFirst ? due.older : due.newer;
    client.hadTurn = true;
    client.joinRing(served);
    return this.remove(client.entries.at(newestFirst ? -1 : 0)!);
  }

  /** Call it if a taken entry was not used. Its client then goes next, if that client has another entry. */
  returnTurn(entry: T): void {
    const level = this.#levels.get(entry.level);
    const client = level?.clients.get(entry.client);
    if (!client?.hadTurn) return;
    client.hadTurn = false;
    client.joinRing(this.#newestFirst ? level!.due : level!.due.newer);
  }

  /** At the lowest priority, the oldest entry of the client that has the most. */
  leastWanted(): T {
    const { heaviest, clients } = this.#level(Math.min);
    return (heaviest && heaviest.entries.length > 1 ? heaviest : clients.values().next().value!).entries[0];
  }

  /** Removes an entry that is its client's oldest or newest. */
  remove(entry: T): T {
    const level = this.#levels.get(entry.level)!;
    const client = level.clients.get(entry.client)!;
    if (client.entries[0] === entry) client.entries.shift();
    else client.entries.pop();
    if (client.entries.length === 0) {
      client.unlink();
      level.clients.delete(entry.client);
      if (level.clients.size === 0) this.#levels.delete(entry.level);
    }
    this.#all.delete(entry);
    return entry;
  }

  #level(pick: (a: number, b: number) => number): Level<T> {
    let best: number | undefined;
    for (const level of this.#levels.keys()) best = pick(best ?? level, level);
    return this.#levels.get(best!)!;
  }
}
