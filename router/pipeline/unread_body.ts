import type { Exchange } from "../context/exchange.ts";
import { runtime } from "../runtime/mod.ts";

/** How long the app's own reader may go on after a refusal, in milliseconds. */
const GRACE = 1000;

/**
 * Drops what is left of the request's body once the response has gone. Otherwise a browser that is still sending would
 * never get to its answer, and the next request on the connection would hang.
 */
export function dropUnreadBody(ctx: Exchange, status: number): void {
  const { original, bodyRead, served } = ctx;
  if (!runtime.onUnreadBody || original.method === "GET" || original.method === "HEAD") return;
  runtime.onUnreadBody(original, ctx.runtime, (rest) => {
    const drop = () => {
      bodyRead?.counter?.drop();
      served?.body?.drop();
      rest.drop();
    };
    // Each of these streams wraps the next. So the outermost one that exists knows whether the app is still reading.
    const isHeld = (bodyRead?.counter ?? served?.body ?? rest).isHeld;
    if (!isHeld) drop();
    // After a success, an app may well go on reading.
    else if (status >= 400) runtime.afterDelay(GRACE, drop);
  });
}
