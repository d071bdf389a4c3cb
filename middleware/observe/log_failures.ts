import type { Context } from "../../mod.ts";
import { onFailure } from "../../router/insiders.ts";
import { escapeLog, isThenable } from "../../router/internal/mod.ts";
import { stderr } from "../../router/internal/stdio/output.ts";
import type { LogEntry } from "./log_formats.ts";
import { requestIdKey } from "./request_id.ts";

/** Past this many characters, a request's further failures get lines of their own. */
const MAX_STACK_LENGTH = 16 * 1024;

/** Says that an entry was left out. */
export const SKIPPED = Symbol("skipped");

/** Collects a request's unexpected failures for its log entry. */
export class Failures {
  readonly #ctx: Context;
  readonly #replacesConsole: boolean;
  readonly #fieldsOf: (ctx: Context) => LogEntry["fields"];
  #stack: string | undefined;
  #isLogged = false;

  /** With `replacesConsole`, failures skip the console. Any that miss the entry are printed as JSON lines. */
  constructor(ctx: Context, replacesConsole: boolean, fieldsOf: (ctx: Context) => LogEntry["fields"]) {
    this.#ctx = ctx;
    this.#fieldsOf = fieldsOf;
    this.#replacesConsole = replacesConsole;
    onFailure(ctx, (text) => {
      if (this.#isLogged || (this.#stack?.length ?? 0) > MAX_STACK_LENGTH) this.#printApart(text);
      else this.#stack = this.#stack === undefined ? text : `${this.#stack}\n${text}`;
      return replacesConsole;
    });
  }

  /** Calls `log` with the entry and its stack. The stack is not lost if `log` skips the entry or fails. */
  logWith(entry: LogEntry, log: (entry: LogEntry) => unknown): unknown {
    const stack = this.#stack;
    this.#isLogged = true;
    if (stack === undefined) return log(entry);
    const fail = (error: unknown) => {
      this.#printApart(stack);
      throw error;
    };
    try {
      const result = log({ ...entry, stack });
      if (result === SKIPPED) this.#printApart(stack);
      return isThenable(result) ? result.then(undefined, fail) : result;
    } catch (error) {
      fail(error);
    }
  }

  #printApart(stack: string): void {
    if (!this.#replacesConsole) return;
    const id = this.#ctx.has(requestIdKey) ? this.#ctx.get(requestIdKey) : undefined;
    const time = new Date().toISOString();
    stderr.print(escapeLog(JSON.stringify({ level: "error", time, id, fields: this.#fieldsOf(this.#ctx), stack })));
  }
}
