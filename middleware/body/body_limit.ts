import type { Middleware } from "../../mod.ts";
import { limitBody } from "../../router/insiders.ts";
import { checkCount } from "../../router/internal/mod.ts";

/**
 * Sets the largest request body, in place of the 10 MiB that `ctx.body` allows; the innermost limit counts. Behind it
 * the limit also holds for `request.body`, and a body that exceeds it gets 413 whatever the handler answers.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { bodyLimit } from "@psijs/psi/middleware";
 *
 * const app = new Router();
 * app.use(bodyLimit(64 * 1024));
 * app.with(bodyLimit(100 * 1024 * 1024)).put("/video", async (request) => {
 *   await request.body?.pipeTo(new WritableStream());
 *   return new Response("Stored");
 * });
 * ```
 */
export function bodyLimit(bytes: number): Middleware {
  checkCount("bodyLimit", "the limit", bytes, 0);
  return function bodyLimit(next) {
    return (request, ctx) => next(limitBody(request, ctx, bytes), ctx);
  };
}
