/** Shortcuts through the record that Deno keeps of each request. Other objects use the Fetch API. */
import { type HeaderPair, valueIn } from "./header_list.ts";
import { NativeResponse } from "./native.ts";
import { mayWriteDenoState, passesSelfTest, slotOf } from "./shortcuts.ts";
import type { RequestBodies, Requests } from "./types.ts";

interface InnerBody {
  readonly streamOrStatic: { readonly body?: Uint8Array<ArrayBuffer> | string; consumed?: boolean };
}

interface InnerRequest {
  readonly body: InnerBody | null;
  readonly headerList: readonly HeaderPair[];
  /** Only on the requests of Deno's server. */
  header?(name: string): string | null;
}

const sample = new Request("http://localhost");
const INNER: unique symbol = slotOf(sample, "request") as never;
const HEADERS: unique symbol = slotOf(sample, "headers cache") as never;

type Slots = { [INNER]?: InnerRequest; [HEADERS]?: Headers };

const post = () => new Request("http://localhost", { method: "POST", body: "sample", headers: { "X-A": "1" } });

export function fastHeader(plain: Requests["header"]): Requests["header"] {
  /**
   * Whether the shortcuts work on the server's requests. No such request can be made at load time, so the first one to
   * arrive is used for the self-test.
   */
  let serverPassedSelfTest: boolean | undefined;
  /** Avoids `request.headers`: once that is read, Deno sends even a synchronous answer through promises. */
  function header(request: Request, name: string): string | null {
    const inner = (request as Slots)[INNER];
    // Once a Headers object exists, use it: `coalesce` records reads there, and it outlasts the request.
    if (inner === undefined || (request as Slots)[HEADERS] !== undefined) return plain(request, name);
    if (inner.header === undefined) return valueIn(inner.headerList, name);
    serverPassedSelfTest ??= passesSelfTest(() =>
      ["host", "x-none"].every((name) => inner.header!(name) === request.headers.get(name))
    );
    return serverPassedSelfTest ? inner.header(name) : plain(request, name);
  }
  const touched = post();
  const works = passesSelfTest(() => header(post(), "x-a") === "1" && touched.headers === (touched as Slots)[HEADERS]);
  return works ? header : plain;
}

export function withArrivedBodies(plain: RequestBodies): RequestBodies {
  const bodies = { ...plain };
  const taken = post();
  if (mayWriteDenoState() && passesSelfTest(() => takeArrivedBody(taken) === "sample" && taken.bodyUsed)) {
    bodies.takeArrived = takeArrivedBody;
  }
  if (passesSelfTest(() => isArrived(post()))) {
    bodies.hasArrived = isArrived;
    // Asking for `request.body` would make a stream of a body that has come whole.
    bodies.onUnread = (request, ...rest) => void (isArrived(request) || plain.onUnread!(request, ...rest));
  }
  return bodies;
}

function isArrived(request: Request): boolean {
  return (request as Slots)[INNER]?.body?.streamOrStatic.consumed !== undefined;
}

function takeArrivedBody(request: Request): Uint8Array<ArrayBuffer> | string | undefined {
  const held = (request as Slots)[INNER]?.body?.streamOrStatic;
  if (held?.consumed !== false) return undefined;
  held.consumed = true;
  return held.body;
}

/** The symbols of the getters for Deno's record of a body, if the Request constructor uses what `ofRequest` returns. */
export function findBodySlots(): { readonly ofRequest: symbol; readonly ofResponse: symbol } | undefined {
  const slots = { ofRequest: slotOf(Request.prototype, "body"), ofResponse: slotOf(NativeResponse.prototype, "body") };
  const isTaken = passesSelfTest(() => {
    const holder = new NativeResponse("sample");
    const source = new Request("http://localhost", { method: "POST" });
    Object.defineProperty(source, slots.ofRequest, { value: Reflect.get(holder, slots.ofResponse) });
    return new Request(source).body !== null && holder.bodyUsed;
  });
  return isTaken ? slots : undefined;
}
