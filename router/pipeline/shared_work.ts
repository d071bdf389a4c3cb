import { exchangeOf } from "../context/exchange.ts";
import { Fork, type Reads } from "../context/fork.ts";
import type { Eventually } from "../internal/eventually.ts";
import { kindOf } from "../response/body_kind.ts";
import { withKnownBody } from "../response/probe.ts";
import { HIDDEN } from "../runtime/types.ts";
import type { Context } from "../types.ts";
import { watchResponse } from "./watch.ts";

/** Work that runs once for many clients. */
export interface SharedWork {
  readonly ctx: Context;
  readonly reads: Reads;
  /** Runs the work's `onFinish` callbacks when `response` is over. Use the returned response in its place. */
  watch(response: Response): Eventually<Response>;
}

/** Forks a context for work that may outlive its client. The fork's signal follows the signal of `request`. */
export function forkWork(ctx: Context, request: Request, clientWaits: boolean): SharedWork {
  const fork = new Fork(exchangeOf(ctx), request, clientWaits);
  const watch = (known: Response) => fork.unrecorded("everything", () => watchResponse(known, fork));
  return {
    ctx: fork,
    reads: fork.reads,
    watch: (response) => kindOf(response) === HIDDEN ? withKnownBody(response).then(watch) : watch(response),
  };
}
