import { type ContextKey, contextKey, HttpError, type Middleware, withDocs } from "../../mod.ts";
import { checkpoint } from "../../router/insiders.ts";
import { checkDelay, discard } from "../../router/internal/mod.ts";

/** Outer middleware sets this to receive the handler's response after a timeout. It must then cancel that body. */
export const lateAnswerKey: ContextKey<{ answer?: Promise<Response> }> = /* @__PURE__ */ contextKey("late answer", {
  neutral: true,
});

/**
 * Answers 504 if there is no response after `ms` milliseconds, and aborts `ctx.signal` with that error. A handler that
 * ignores the signal keeps running: a stop waits for it, and its response is cancelled. A body that has begun to stream
 * is not timed.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { timeout } from "@psijs/psi/middleware";
 *
 * new Router().use(timeout(5000)).get("/", (_request, ctx) => fetch("http://localhost:9000", { signal: ctx.signal }));
 * ```
 */
export function timeout(ms: number): Middleware {
  checkDelay("timeout", "its argument", ms);

  const middleware: Middleware = function timeout(next) {
    return (request, ctx) => {
      const giveUp = checkpoint(ctx);
      const late = ctx.has(lateAnswerKey) ? ctx.get(lateAnswerKey) : undefined;
      const deadline = performance.now() + ms;
      const answer = next(request, ctx);
      if (!(answer instanceof Promise)) return answer;
      ctx.keepOpen();
      // `within` would answer after the abort, and the handler's own error could then replace the 504.
      return new Promise((resolve) => {
        let error: HttpError | undefined;
        const timer = setTimeout(() => {
          resolve(error = new HttpError(504, `There was no response within ${ms} ms`, { code: "timeout" }));
          if (late) late.answer = answer;
          // The handler is still inside its mounts, but outer middleware carries on from here.
          giveUp(error, answer);
        }, Math.max(0, Math.ceil(deadline - performance.now())));
        answer.then((response) => {
          clearTimeout(timer);
          if (!error) return resolve(response);
          ctx.error = error;
          if (late?.answer !== answer) discard(response.body);
        });
      });
    };
  };
  return withDocs(middleware, { responses: { 504: "There was no response in time" } });
}
