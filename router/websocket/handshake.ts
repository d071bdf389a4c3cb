/** The opening of a WebSocket, for a route and for `proxy`. */
import { inThisContext } from "../internal/async_context.ts";
import { exchangeOf, UPGRADE_PENDING } from "../context/exchange.ts";
import { HttpError } from "../http/http_error.ts";
import { dropHopByHop } from "../response/relay.ts";
import { checkCount, optionError } from "../internal/options.ts";
import { runtime } from "../runtime/mod.ts";
import { copyHeaders, newResponse } from "../runtime/native.ts";
import type { TestInfo } from "../runtime/types.ts";
import type { Context } from "../types.ts";
import { Connection, type Hooks } from "./connection.ts";
import type { InboxRules } from "./inbox.ts";
import { noteLimits } from "./largest_limits.ts";
import type { SocketLimits } from "./types.ts";

export type Limits = Required<Omit<SocketLimits, "protocols">>;

/** Returns a placeholder response for the upgrade, which happens once all middleware has let the response through. */
export type Accept = (protocol: string, headers: Headers | undefined, hooks: Hooks & InboxRules) => Response;

export const HOOKS = ["open", "message", "close", "error"] as const;
const KEY = /^[A-Za-z\d+/]{22}==$/;

export function readLimits(owner: string, options: SocketLimits): Limits {
  const { origins = [], maxMessageBytes = 1024 * 1024, maxBufferedBytes = 8 * 1024 * 1024 } = options;
  checkCount(owner, "maxMessageBytes", maxMessageBytes);
  checkCount(owner, "maxBufferedBytes", maxBufferedBytes);
  if (typeof origins !== "function" && !(Array.isArray(origins) && origins.every(isOrigin))) {
    throw optionError(owner, 'origins must be a function, or a list such as ["https://example.com"]');
  }
  noteLimits(maxMessageBytes, maxBufferedBytes);
  return { origins, maxMessageBytes, maxBufferedBytes };
}

export function asksForSocket({ method, headers }: Request): boolean {
  const names = (header: string, token: string) => listOf(headers.get(header)?.toLowerCase()).includes(token);
  return method === "GET" && names("upgrade", "websocket") && names("connection", "upgrade");
}

/** Returns a function that accepts the request, or an error that refuses it. Throws if the server has no WebSockets. */
export function beginHandshake(request: Request, context: Context<unknown>, limits: Limits): Accept | HttpError {
  const ctx = exchangeOf(context);
  const refusal = checkHandshake(ctx.original);
  if (refusal) return refusal;

  // Browsers send cookies with a socket from any page, and apply no CORS to it.
  const origin = request.headers.get("origin");
  if (origin !== null && hostOf(origin) !== ctx.url.host) {
    const { origins } = limits;
    const isAllowed = typeof origins === "function" ? origins(origin) : origins.includes(origin);
    if (isAllowed !== true) return new HttpError(403, "This origin may not open a WebSocket here");
  }

  const upgrade = (ctx.runtime as TestInfo | undefined)?.upgradeForTest ??
    runtime.clients.upgradeFor(ctx.original, ctx.runtime);
  return (protocol, headers, hooks) => {
    const { schema, serial, maxMessagesPerSecond } = hooks;
    const settings = { ...inContext(hooks), ...limits, schema, serial, maxMessagesPerSecond };
    ctx.upgrade = (accepted) => upgrade(new Connection(settings, protocol, ctx), handshakeHeaders(accepted));
    return newResponse(null, { status: UPGRADE_PENDING, headers });
  };
}

function inContext(hooks: Hooks): Hooks {
  return Object.fromEntries(HOOKS.map((name) => [name, hooks[name] && inThisContext(hooks[name].bind(hooks))]));
}

/** RFC 6455, section 4.2.1. Checked here, so that the refusal passes through middleware and no runtime throws. */
function checkHandshake(request: Request): HttpError | undefined {
  if (!asksForSocket(request) || request.headers.get("sec-websocket-version") !== "13") {
    return new HttpError(426, "This route speaks WebSocket, version 13", {
      headers: { upgrade: "websocket", "sec-websocket-version": "13" },
    });
  }
  if (!KEY.test(request.headers.get("sec-websocket-key") ?? "")) {
    return new HttpError(400, "Sec-WebSocket-Key is malformed");
  }
}

/** The headers that middleware added, without those that would contradict the handshake. */
function handshakeHeaders(accepted: Response): Headers {
  const headers = copyHeaders(accepted.headers);
  dropHopByHop(headers);
  for (const name of [...headers.keys()]) if (/^sec-websocket-|^content-length$/.test(name)) headers.delete(name);
  return headers;
}

export function listOf(header: string | null | undefined): string[] {
  return header?.split(",").map((item) => item.trim()) ?? [];
}

function hostOf(origin: string): string | undefined {
  return URL.canParse(origin) ? new URL(origin).host : undefined;
}

function isOrigin(text: string): boolean {
  return URL.canParse(text) && text === `${new URL(text).protocol}//${hostOf(text)}`;
}
