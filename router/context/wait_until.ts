/** `ctx.waitUntil`. */
import { HttpError } from "../http/http_error.ts";
import { inThisContext } from "../internal/async_context.ts";
import { type Eventually, isThenable } from "../internal/eventually.ts";
import { outlive } from "../internal/open_work.ts";
import { sleep } from "../internal/timers.ts";
import type { Context } from "../types.ts";
import { reportFailure } from "./failures.ts";

/** How many `waitUntil` tasks may be pending in one process. */
const MAX_TASKS = 10_000;

type Owner = Context<unknown, unknown> & { readonly label: string };

let openTasks = 0;

export function waitUntil(ctx: Owner, work: PromiseLike<unknown> | (() => unknown)): void {
  if (typeof work !== "function" && !isThenable(work)) {
    throw new TypeError("Cannot wait for this: give waitUntil a promise, or a function");
  }
  const fail = (error: unknown) => reportFailure(ctx, `The waitUntil work of ${ctx.label} failed`, error);
  const inspect = (result: unknown) => result instanceof Error && fail(result);
  if (openTasks >= MAX_TASKS) {
    if (isThenable(work)) work.then(inspect, fail);
    const refusal = new HttpError(503, "Too much work is waiting", { code: "too_much_work" });
    fail(new Error(`${MAX_TASKS} earlier calls have not ended`));
    throw refusal;
  }
  const running: Eventually<unknown> = isThenable(work) ? work : sent(ctx).then(inThisContext(() => work()));
  openTasks++;
  const done = Promise.resolve(running).then(inspect, fail).finally(() => openTasks--);
  outlive("task", `the waitUntil work of ${ctx.label}`, done, ctx);
}

/** For a body in memory, `onFinish` runs before the server has written it. The timer lets the server write first. */
function sent(ctx: Owner): Promise<void> {
  return new Promise((resolve) => ctx.onFinish(() => resolve(sleep(1))));
}
