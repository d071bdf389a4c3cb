import type { ContextKey, Outcome } from "../types.ts";
import { Exchange } from "./exchange.ts";

type Address = "ip" | "peer";

/** What shared work has looked at, and so what its response may depend on. */
export interface Reads {
  /** The names of the headers that were looked up, and "*" if the headers were iterated. */
  readonly headers: ReadonlySet<string>;
  readonly keys: ReadonlySet<ContextKey<unknown>>;
  readonly addresses: ReadonlySet<Address>;
}

const ITERATIONS = ["entries", "keys", "values", "forEach", Symbol.iterator] as const;

/** A context for work that serves many clients. It follows the signal of its own request, and records what is read. */
export class Fork extends Exchange {
  readonly reads = { headers: new Set<string>(), keys: new Set<ContextKey<unknown>>(), addresses: new Set<Address>() };

  /** The enclosing fork. Its response depends on everything that this fork reads. */
  readonly #outer: Fork | undefined;
  /** The context of the waiting client. Neutral values, such as log fields, are copied to it for its own middleware. */
  readonly #leader: Exchange | undefined;
  #ignored: "everything" | "address" | undefined;

  /** `request` is patched, so it must be one that Psi has made. */
  constructor(parent: Exchange, request: Request, parentWaits: boolean) {
    super(request, parent.runtime, parent.root);
    parent.unrecorded("everything", () => this.inherit(parent));
    this.#outer = parent instanceof Fork ? parent : undefined;
    this.#leader = parentWaits ? parent : undefined;
    this.#record(request);
  }

  override get peer(): string | undefined {
    if (!this.#ignored) this.#note((reads) => reads.addresses.add("peer"));
    return super.peer;
  }

  override get ip(): string | undefined {
    if (!this.#ignored) this.#note((reads) => reads.addresses.add("ip"));
    // `ip` falls back on `peer`.
    return this.unrecorded("address", () => super.ip);
  }

  override set ip(address: string | undefined) {
    super.ip = address;
  }

  /** `get` calls `has` first, so its reads are recorded too. */
  override has(key: ContextKey<unknown>): boolean {
    this.#note((reads) => reads.keys.add(key));
    return super.has(key);
  }

  override set<T>(key: ContextKey<T>, value: T): void {
    super.set(key, value);
    if (key.neutral) this.#leader?.set(key, value);
  }

  /** What `onFinish` callbacks read comes too late to shape the response. */
  override finish(outcome: Outcome): void {
    this.unrecorded("everything", () => super.finish(outcome));
  }

  override unrecorded<T>(what: "everything" | "address", read: () => T): T {
    const before = this.#ignored;
    if (before !== "everything") this.#ignored = what;
    try {
      return read();
    } finally {
      this.#ignored = before;
    }
  }

  override derive(make: () => Request): Request {
    return this.#ignored === "everything" ? make() : this.#record(this.unrecorded("everything", make));
  }

  #note(add: (reads: Fork["reads"]) => void): void {
    if (this.#ignored === "everything") return;
    add(this.reads);
    if (this.#outer) this.#outer.#note(add);
  }

  #record(request: Request): Request {
    const { headers, clone } = request;
    for (const method of ["get", "has", ...ITERATIONS] as const) {
      const read = headers[method];
      const value = (...args: unknown[]) => {
        const found = Reflect.apply(read, headers, args);
        const name = method === "get" || method === "has" ? String(args[0]).toLowerCase() : "*";
        this.#note((reads) => reads.headers.add(name));
        return found;
      };
      Object.defineProperty(headers, method, { value });
    }
    return Object.defineProperty(request, "clone", { value: () => this.derive(() => clone.call(request)) });
  }
}
