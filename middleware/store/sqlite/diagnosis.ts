/** What SQLite's errors mean for the store. Drivers agree on SQLite's messages, but not on error codes. */
import type { Fault } from "../common/outage.ts";
import { StoreTimeout } from "../records/records.ts";
import { SchemaError } from "./schema.ts";

const LOCKED: Fault = { cause: "SQLite's file is locked", cure: "Look for a long transaction in another process." };
const IN_TRANSACTION: Fault = {
  cause: "The app has a transaction open on SQLite's connection",
  cure: "End it sooner, or give sqliteStore a connection and a file of its own.",
};
const ITERATING: Fault = {
  cause: "The app is iterating over rows on SQLite's connection",
  cure: "Give sqliteStore a connection of its own.",
};
export const FULL: Fault = {
  cause: "SQLite's disk or file is full",
  cure: "Free some space, or raise max_page_count.",
};
const NEWER: Fault = { cause: "SQLite's file is of another release of Psi", cure: "Upgrade this process." };
const OTHER: Fault = { cause: "SQLite has failed" };

const FAULTS: readonly [RegExp, Fault][] = [
  [/database (?:table )?is locked|locking protocol/, LOCKED],
  [/within a transaction/, IN_TRANSACTION],
  [/statements in progress/, ITERATING],
  [/disk is full/, FULL],
  [/readonly database/, { cause: "SQLite's file is read-only", cure: "Let this user write to it and to its folder." }],
  [/malformed|not a database/, {
    cause: "SQLite's file is corrupt",
    cure: "Restore it from a backup, or start a new one.",
  }],
  [/not open|closed/, { cause: "SQLite's connection is closed", cure: "Close it in onStop, and no sooner." }],
];

export function diagnose(error: unknown): Fault {
  if (error instanceof StoreTimeout) return diagnose(error.cause);
  if (error instanceof SchemaError) return NEWER;
  return FAULTS.find(([pattern]) => pattern.test((error as Error)?.message))?.[1] ?? OTHER;
}

/** Whether the same call may work in a moment. */
export function isBusy(error: unknown): boolean {
  return [LOCKED, IN_TRANSACTION, ITERATING].includes(diagnose(error));
}
