import type { Context } from "../types.ts";
import { exchangeOf } from "./exchange.ts";

/**
 * Reads from the context without `coalesce` recording it. Recorded reads decide which clients may share a response. Use
 * this for reads that do not shape the response, such as a logger's, or the address that a limiter counts by.
 */
export function unrecorded<T>(ctx: Context, read: () => T, what: "everything" | "address" = "everything"): T {
  return exchangeOf(ctx).unrecorded(what, read);
}
