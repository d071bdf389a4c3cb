import { TOKEN } from "../http/header_syntax.ts";
import { HttpError } from "../http/http_error.ts";
import type { Params } from "../match/params.ts";
import { checkCallbacks, checkCount, checkFlags, checkOptions, optionError } from "../internal/options.ts";
import { isSchema } from "../schema/validate.ts";
import { addDocs } from "../pipeline/docs.ts";
import type { AnyProvider, Context, Handler } from "../types.ts";
import { beginHandshake, HOOKS, listOf, readLimits } from "./handshake.ts";
import type { WebSocketOptions } from "./types.ts";

export const SOCKET_LIMITS = ["origins", "protocols", "maxMessageBytes", "maxBufferedBytes"];

const RESPONSES = {
  101: "The connection is a WebSocket from here on",
  403: "This origin may not open a WebSocket here",
  426: "The request is no WebSocket handshake",
};

/**
 * A handler that accepts WebSockets. Middleware runs first, and may refuse or add headers; the upgrade comes last.
 * On Bun, also give `Bun.serve` the option `websocket: app.websocket`.
 *
 * @example
 * ```ts
 * import { Router, websocket } from "@psijs/psi";
 *
 * const app = new Router();
 * app.get("/rooms/{room}", websocket({
 *   open: (socket, ctx) => socket.send(`Welcome to ${ctx.params.room}`),
 *   message: (socket, data) => socket.send(data),
 * }));
 * ```
 */
export function websocket<P = Params, I = unknown, Needs extends AnyProvider = never, Message = string | Uint8Array>(
  options: WebSocketOptions<P, I, Needs, Message>,
): Handler<P, I, Needs> & Handler<P, unknown, Needs> {
  // `Handler<P, I>` lets `I` be inferred from the route. It has `never` for the parts without a schema, so the return
  // type also includes `Handler<P, unknown>`.
  checkOptions("websocket", options, [...HOOKS, ...SOCKET_LIMITS, "schema", "serial", "maxMessagesPerSecond"]);
  const hooks = options as unknown as WebSocketOptions;
  const { open, message, close, error, protocols = [], schema, serial, maxMessagesPerSecond } = hooks;
  checkCallbacks("websocket", { open, message, close, error });
  if (schema !== undefined && !isSchema(schema)) throw optionError("websocket", "schema must be a Standard Schema");
  checkFlags("websocket", { serial });
  if (maxMessagesPerSecond !== undefined) checkCount("websocket", "maxMessagesPerSecond", maxMessagesPerSecond);
  const limits = readLimits("websocket", options);
  if (!Array.isArray(protocols) || !protocols.every((name) => TOKEN.test(name))) {
    throw optionError("websocket", "protocols must be a list of names");
  }

  return addDocs(function websocket(request: Request, ctx: Context<unknown>) {
    const accept = beginHandshake(request, ctx, limits);
    if (accept instanceof HttpError) return accept;
    const offered = listOf(request.headers.get("sec-websocket-protocol"));
    return accept(protocols.find((name) => offered.includes(name)) ?? "", undefined, hooks);
  }, [{ responses: RESPONSES }]);
}
