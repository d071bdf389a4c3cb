/**
 * The runtime's own Response, and the classes that adapters and DOM emulators put in its place. Those classes keep
 * their `init` by reference, drop its cookies, or misread the runtime's own Headers, so Psi passes them no headers.
 */
import { slotOf } from "./shortcuts.ts";

/** The runtime's own Response. An adapter's class inherits from it. */
export const NativeResponse: typeof Response = rootClassOf(Response);

function rootClassOf(start: typeof Response): typeof Response {
  let prototype = start.prototype;
  // On workerd, Response itself inherits from a Body, which has no status.
  while ("status" in (Object.getPrototypeOf(prototype) ?? {})) prototype = Object.getPrototypeOf(prototype);
  return prototype.constructor as typeof Response;
}

/** The native `status` getter. It is missing if a DOM emulator loaded first, and its class passes for the runtime's. */
const statusOf = Object.getOwnPropertyDescriptor(NativeResponse.prototype, "status")?.get;

/** Whether nothing has replaced the global Response, so far. */
export function isNativeGlobal(): boolean {
  return Response === NativeResponse && statusOf !== undefined;
}

/** Whether it is the runtime's own object, or of a real subclass, and not an adapter's look-alike. */
export function isNative(response: Response): boolean {
  if (response.constructor === NativeResponse) return true;
  try {
    return typeof statusOf?.call(response) === "number";
  } catch {
    return false;
  }
}

/** Builds a response that shares its headers with no other. It uses the global class, for `instanceof Response`. */
export function newResponse(body: BodyInit | null, init?: ResponseInit): Response {
  if (isNativeGlobal()) return new NativeResponse(body, init);
  const response = withStableHeaders(new Response(body, { status: init?.status, statusText: init?.statusText }));
  if (init?.headers) assignHeaders(response.headers, copyHeaders(init.headers));
  return response;
}

/**
 * Makes an adapter's look-alike build its real response now. @hono/node-server 1 otherwise does so when the body is
 * first read, and drops headers set before then. Until then, it may also share its headers with other responses.
 */
export function withStableHeaders(response: Response): Response {
  const early = (Reflect.get(response, slotOf(response, "cache")) as unknown[] | undefined)?.[2];
  void response.statusText;
  if (!(early instanceof Headers)) return response;
  for (const name of [...response.headers.keys()]) response.headers.delete(name);
  assignHeaders(response.headers, early);
  return response;
}

/** The response as an object that the runtime's own server takes. */
export function unwrapForServer(response: Response): Response {
  if (isNative(response)) return response;
  const { status, statusText, headers, body } = response;
  return new NativeResponse(body, { status, statusText, headers: headerPairs(headers) });
}

/** `new Headers(given)`, which under a DOM emulator is empty if `given` is of another class. */
export function copyHeaders(given: HeadersInit | undefined): Headers {
  const isOtherClass = given && Symbol.iterator in given && !(given instanceof Headers) && !Array.isArray(given);
  return new Headers(isOtherClass ? headerPairs(given as Headers) : given);
}

/** The headers as pairs, with a separate pair for each cookie. Some classes join cookies when they are iterated. */
export function headerPairs(headers: Iterable<[string, string]>): [string, string][] {
  const cookies = (headers as Partial<Headers>).getSetCookie?.() ?? [];
  if (cookies.length === 0) return [...headers];
  const others = [...headers].filter(([name]) => name.toLowerCase() !== "set-cookie");
  return [...others, ...cookies.map((cookie): [string, string] => ["set-cookie", cookie])];
}

function assignHeaders(target: Headers, source: Headers): void {
  for (const [name, value] of headerPairs(source)) {
    if (name === "set-cookie") target.append(name, value);
    else target.set(name, value);
  }
}

/** The streams of files that the server sends by itself. */
export const fileStreams: WeakSet<ReadableStream> = /* @__PURE__ */ new WeakSet();
