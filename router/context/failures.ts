/** The unexpected failures of one request. They go to the console, unless a logger puts them in its own entry. */
import { stderr } from "../internal/stdio/output.ts";
import { reportText } from "../internal/stdio/report.ts";
import type { Context } from "../types.ts";
import { contextKey } from "./keys.ts";

/** Takes a failure's message, stack and causes as text. Returns `true` if it will log them itself. */
export type FailureListener = (text: string) => boolean;

const listeners = contextKey<readonly FailureListener[]>("failure listeners", { neutral: true });

export function onFailure(ctx: Context, listener: FailureListener): void {
  ctx.set(listeners, ctx.has(listeners) ? [...ctx.get(listeners), listener] : [listener]);
}

export function reportFailure(ctx: Context<unknown, unknown>, what: string, error: unknown): void {
  const text = reportText(what, error);
  const answers = ctx.has(listeners) ? ctx.get(listeners).map((listener) => listener(text)) : [];
  if (!answers.includes(true)) stderr.print(text);
}
