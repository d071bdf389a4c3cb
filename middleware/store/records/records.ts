/** Connects the features to a database that has one atomic update. It never rejects: an outage gives `undefined`. */
import { checkCallbacks, checkDelay, outlive } from "../../../router/internal/mod.ts";
import { warn } from "../../../router/internal/stdio/report.ts";
import type { OutagePolicy } from "../../limit/limit_store.ts";
import { checkOutagePolicy, type Fault, reportFault } from "../common/outage.ts";
import type { CommonStoreOptions, NewRecord, RecordChange, Retention, StoreRecord } from "../common/types.ts";

/** The version of the keys and of what they hold. docs/formats.md describes it. */
const FORMAT = "v1";
/** How long a database is left alone after a timeout, and how long it must work before an outage counts as over. */
const RETRY_PAUSE = 1000;

export interface Database {
  /** The database's name in the log. */
  readonly name: string;
  update(key: string, change: RecordChange): Promise<void>;
  read?(key: string): Promise<StoreRecord | undefined>;
  diagnose(error: unknown): Fault;
}

/** The error of a call that has waited for all of its `timeout`. */
export class StoreTimeout extends Error {}

/** A step's answer, and what to write if anything. A `value` of `undefined` deletes the record. */
export interface Outcome<Value, Result> {
  readonly result: Result;
  readonly write?: { readonly value: Value | undefined; readonly expires: number; readonly retention: Retention };
}

/** Works on its own copy of a record's value, which is `undefined` if there is none or it has expired. */
export type Step<Value, Result> = (value: Value | undefined, now: number, expires: number) => Outcome<Value, Result>;

export const UNCHANGED = { result: undefined } as const;
export const DELETION = { value: undefined, expires: 0, retention: "transient" } as const;

export function settingsOf(owner: string, options: CommonStoreOptions): Required<CommonStoreOptions> {
  const { timeout = 1000, onOutage = "local", now = () => Date.now() } = options;
  checkDelay(owner, "timeout", timeout);
  checkOutagePolicy(owner, onOutage);
  checkCallbacks(owner, { now });
  return { timeout, onOutage, now };
}

export class Records {
  readonly onOutage: OutagePolicy;
  readonly #database: Database;
  readonly #now: () => number;
  /** The causes that have been logged in this outage. */
  readonly #faults = new Set<Fault>();
  #failedAt = -Infinity;
  /** After a timeout, when the next call of each kind may try. Reads may well work while writes wait. */
  readonly #nextTry = { read: 0, update: 0 };

  constructor(database: Database, { onOutage, now }: Required<CommonStoreOptions>) {
    this.#database = database;
    this.onOutage = onOutage;
    this.#now = now;
  }

  /** Takes one atomic step. */
  async update<Value, Result>(key: string, step: Step<Value, Result>): Promise<Outcome<Value, Result> | undefined> {
    if (this.#isBackingOff("update")) return undefined;
    let outcome: Outcome<Value, Result> | undefined;
    try {
      const updating = this.#database.update(storedKey(key), (found) => {
        outcome = undefined;
        return recordOf(outcome = this.#apply(step, found));
      });
      // Some writes have no caller waiting, such as the release of a slot.
      outlive("task", "a write to a store", updating);
      await updating;
      if (!outcome) throw new TypeError("update must call change, and let its errors through");
    } catch (error) {
      return this.#fail("update", error);
    }
    this.#nextTry.update = 0;
    if (outcome.write) this.#noteWrite();
    return outcome;
  }

  /** Like `update`, for a step that usually writes nothing. It takes a lock only if the step does write. */
  async read<Value, Result>(key: string, step: Step<Value, Result>): Promise<Outcome<Value, Result> | undefined> {
    if (!this.#database.read) return this.update(key, step);
    if (this.#isBackingOff("read")) return undefined;
    try {
      const outcome = this.#apply(step, await this.#database.read(storedKey(key)));
      this.#nextTry.read = 0;
      return outcome.write ? this.update(key, step) : outcome;
    } catch (error) {
      return this.#fail("read", error);
    }
  }

  #apply<Value, Result>(step: Step<Value, Result>, found: StoreRecord | undefined): Outcome<Value, Result> {
    const now = Math.floor(this.#now());
    // Some drivers give a large integer as text, or as a bigint.
    const expires = found ? Number(found.expires) : 0;
    if (Number.isNaN(expires)) throw new TypeError("A record must have its text and when it expires");
    return expires > now ? step(JSON.parse(found!.text), now, expires) : step(undefined, now, 0);
  }

  #isBackingOff(kind: "read" | "update"): boolean {
    if (this.#nextTry[kind] === 0) return false;
    if (performance.now() < this.#nextTry[kind]) return true;
    this.#nextTry[kind] = performance.now() + RETRY_PAUSE;
    return false;
  }

  #fail(kind: "read" | "update", error: unknown): undefined {
    const fault = this.#database.diagnose(error);
    if (!this.#faults.has(fault)) reportFault(fault, this.onOutage, error);
    this.#faults.add(fault);
    this.#failedAt = performance.now();
    this.#nextTry[kind] = error instanceof StoreTimeout ? this.#failedAt + RETRY_PAUSE : 0;
  }

  #noteWrite(): void {
    if (this.#faults.size === 0 || performance.now() - this.#failedAt < RETRY_PAUSE) return;
    this.#faults.clear();
    warn(`${this.#database.name} works again, and state is shared again.`);
  }
}

/** Databases cut or refuse text with a NUL or half a surrogate pair, so a key is escaped as in a JSON string. */
function storedKey(key: string): string {
  return `${FORMAT}:${JSON.stringify(key).slice(1, -1)}`;
}

function recordOf({ write }: Outcome<unknown, unknown>): NewRecord | undefined {
  if (!write) return undefined;
  const expires = Math.min(Math.ceil(write.expires), Number.MAX_SAFE_INTEGER);
  return { text: JSON.stringify(write.value) ?? "", expires, retention: write.retention };
}
