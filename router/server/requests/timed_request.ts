/** Applies the body deadline to a request, whichever way its body is read. */
import type { BodyClock } from "../../body/body_clock.ts";
import { declaredLength } from "../../body/body_content.ts";
import { IncomingBody } from "../../body/incoming_body.ts";
import { deno } from "../../internal/host.ts";
import { findBodySlots } from "../../runtime/deno_requests.ts";
import { runtime } from "../../runtime/mod.ts";
import { copyHeaders, NativeResponse } from "../../runtime/native.ts";
import { servedOf } from "../../runtime/serve_note.ts";

const READERS = ["arrayBuffer", "blob", "bytes", "formData", "json", "text"] as const;
/**
 * The properties that a server adds to its request, and that a copy lacks. They are forwarded lazily, since Deno prints
 * a notice when a signal is first read.
 */
const FORWARDED = ["signal", "ip", "runtime", "waitUntil"];

/**
 * On Deno, `new Request(request)` and `fetch(request)` take the body from a private slot, and not from `body`. If Psi
 * cannot find that slot, it must copy the request to apply the deadline to them.
 */
const BODY_SLOTS = deno && findBodySlots();

/** Returns the request for the app: a copy if the body is large, or else the original with timed body methods. */
export function withTimedBody(request: Request, server: unknown, clock: BodyClock): [Request, IncomingBody] {
  const prototype = Object.getPrototypeOf(request);
  const body = new IncomingBody(
    { original: request, runtime: server },
    clock,
    () => serversOwn(prototype, "body", request),
  );
  const length = declaredLength(request);
  const isLarge = length === undefined
    ? runtime.requests.header(request, "transfer-encoding") !== null
    : !clock.isSmall(length);
  // Avoid a copy where possible: it takes longer than all the rest of a small request.
  const needsCopy = isLarge || (deno && !BODY_SLOTS);
  const copy = needsCopy && isCopyable(request) && body.own() ? copyWith(request, body.timed()) : undefined;
  if (!isLarge) body.standIn = copy;
  return [copy ?? Object.setPrototypeOf(request, timedPrototype(prototype, clock)), body];
}

/** The Request constructor rejects some URLs and methods that servers deliver. */
function isCopyable({ url, method }: Request): boolean {
  return /^https?:\/\/[^@/]*\//.test(url) && URL.canParse(url) && !/^(?:TRAC[EK]|CONNECT)$/.test(method);
}

function copyWith(request: Request, body: BodyInit | null): Request {
  const { url, method, headers } = request;
  const copy = new Request(url, { method, headers: copyHeaders(headers), body, duplex: "half" } as RequestInit);
  for (const name of FORWARDED.filter((name) => name in request)) {
    Object.defineProperty(copy, name, { get: () => Reflect.get(request, name), configurable: true });
  }
  return copy;
}

/**
 * How the body of a request that was not copied is being read: through a Response that wraps its timed stream and
 * supplies the body methods, or whole, by the server's own method.
 */
const READ_BY = Symbol("psi.readBy");

type Patched = Request & { [READ_BY]?: Response | "server" };

let isAskingServer = false;

/** Reads a member as the server's class defines it. Deno's getters use the slot that `makePrototype` overrides. */
function serversOwn<Name extends "body" | "bodyUsed">(own: Request, name: Name, request: Request): Request[Name] {
  isAskingServer = true;
  try {
    return Reflect.get(own, name, request);
  } finally {
    isAskingServer = false;
  }
}

const prototypes = new WeakMap<BodyClock, Map<object, object>>();

function timedPrototype(own: Request, clock: BodyClock): object {
  if (!prototypes.has(clock)) prototypes.set(clock, new Map());
  const known = prototypes.get(clock)!;
  if (!known.has(own)) known.set(own, makePrototype(own, clock));
  return known.get(own)!;
}

function makePrototype(own: Request, clock: BodyClock): object {
  const bodyOf = (request: Request) => servedOf(request)!.body as IncomingBody;
  /** The Response that wraps the timed body, or `undefined` where the server's own members should be used. */
  function holderOf(request: Patched): Response | undefined {
    const body = bodyOf(request);
    if (request[READ_BY] || serversOwn(own, "bodyUsed", request) || !body.own()) return madeHolderOf(request);
    return request[READ_BY] = new NativeResponse(body.timed(), { headers: copyHeaders(request.headers) });
  }
  const madeHolderOf = ({ [READ_BY]: reader }: Patched) => reader === "server" ? undefined : reader;

  const prototype = Object.create(own, {
    body: {
      get(this: Request) {
        return holderOf(this)?.body ?? bodyOf(this).own();
      },
    },
    bodyUsed: {
      get(this: Request) {
        return madeHolderOf(this)?.bodyUsed ?? serversOwn(own, "bodyUsed", this);
      },
    },
  });
  if (BODY_SLOTS) {
    const { ofRequest, ofResponse } = BODY_SLOTS;
    Object.defineProperty(prototype, ofRequest, {
      get(this: Request) {
        const holder = isAskingServer ? undefined : holderOf(this);
        return holder ? Reflect.get(holder, ofResponse) : Reflect.get(own, ofRequest, this);
      },
    });
  }
  prototype.clone = function (this: Request): Request {
    const holder = isCopyable(this) ? holderOf(this) : undefined;
    return holder ? copyWith(this, holder.clone().body) : own.clone.call(this);
  };
  for (const name of READERS.filter((name) => name in own)) {
    prototype[name] = function (this: Patched): Promise<unknown> {
      const length = declaredLength(this);
      const readOwn = (): Promise<unknown> => own[name].call(this);
      if (this[READ_BY] || length === undefined || !clock.isSmall(length)) return holderOf(this)?.[name]() ?? readOwn();
      this[READ_BY] = "server";
      return bodyOf(this).timedWhole(readOwn(), length);
    };
  }
  return prototype;
}
