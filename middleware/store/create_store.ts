import { checkCallbacks, checkOptions, keepAlive, optionError, within } from "../../router/internal/mod.ts";
import type { Store, StoreOptions } from "./common/types.ts";
import { type Database, Records, settingsOf, StoreTimeout } from "./records/records.ts";
import { storeOver } from "./records/store.ts";

const [SILENT, FAILING] = [{ cause: "The store is silent" }, { cause: "The store has failed" }];

/**
 * Makes a store of any database that can change one record atomically. It serves sessions, limiters, throttles, caches,
 * gates, topics and idempotency keys. Psi ignores expired records, and deleting them is up to you.
 *
 * @throws If an option is wrong.
 *
 * @example
 * ```ts
 * import { createLimiter } from "@psijs/psi/limit";
 * import { createStore, type StoreRecord } from "@psijs/psi/store";
 *
 * const records = new Map<string, StoreRecord>();
 * const store = createStore({
 *   update(key, change) {
 *     const record = change(records.get(key));
 *     if (record) records.set(key, record);
 *   },
 * });
 * await createLimiter({ limit: 5, window: 60_000, store, name: "login" }).take("ada");
 * ```
 */
export function createStore(options: StoreOptions): Store {
  checkOptions("createStore", options, ["update", "read", "timeout", "onOutage", "now"]);
  const { update, read } = options;
  if (typeof update !== "function") throw optionError("createStore", "update must be a function");
  checkCallbacks("createStore", { read });
  const settings = settingsOf("createStore", options);
  const database: Database = {
    name: "The store",
    update: (key, change) => inTime(settings.timeout, () => update(key, change)),
    read: read && ((key) => inTime(settings.timeout, () => read(key))),
    diagnose: (error) => error instanceof StoreTimeout ? SILENT : FAILING,
  };
  return storeOver(new Records(database, settings));
}

function inTime<T>(ms: number, call: () => T | Promise<T>): Promise<T> {
  const calling = (async () => await call())();
  keepAlive(calling.catch(() => {}));
  return within(ms, calling, () => {
    throw new StoreTimeout(`No answer within ${ms} ms`);
  });
}
