/**
 * Shortcuts through the record that Deno keeps of each response. Other objects go the plain way.
 *
 * `new Response(text)` only notes its text and type, in "lazy" slots. While its "fast" slots are set, the server sends
 * those and looks at nothing else. Any `init` beyond three spellings of a type takes a way that costs ten times as much.
 */
import { CONTROL_CHARACTER } from "../header_syntax.ts";
import { type HeaderPair, ListHeaders } from "./header_list.ts";
import { isNativeGlobal, NativeResponse } from "./native.ts";
import { asSource, proves, slotOf } from "./shortcuts.ts";
import type { BareHeaders, Runtime } from "./types.ts";

interface InnerResponse {
  status: number;
  readonly body?: { source?: unknown } | null;
  readonly bodyDecoded?: boolean;
  readonly headerList: HeaderPair[];
}

const sample = new NativeResponse();
const INNER: unique symbol = slotOf(sample, "response") as never;
const HEADERS: unique symbol = slotOf(sample, "headers") as never;
const GUARD: unique symbol = slotOf(sample, "headers guard") as never;
const LAZY_BODY: unique symbol = slotOf(sample, "lazy static body") as never;
const LAZY_TYPE: unique symbol = slotOf(sample, "lazy static content type") as never;
const FAST_STATUS: unique symbol = slotOf(sample, "serve fast status") as never;
const FAST_KIND: unique symbol = slotOf(sample, "serve fast header kind") as never;
const FAST_TYPE: unique symbol = slotOf(sample, "serve fast content type") as never;

interface Slots extends Response {
  [INNER]?: InnerResponse;
  [HEADERS]?: Headers | null;
  [GUARD]?: string;
  [LAZY_BODY]?: string | null;
  [LAZY_TYPE]?: string | null;
  [FAST_STATUS]?: number;
  [FAST_KIND]?: number;
  [FAST_TYPE]?: string | null;
}

export function responseShortcuts(plain: Runtime): Partial<Runtime> {
  const shortcuts: Partial<Runtime> = {};

  const bodyOf: Runtime["bodyOf"] = (response: Slots) => {
    const inner = response[INNER];
    if (inner === undefined) return plain.bodyOf(response);
    // Reading `response.body` would make a stream of it, which older versions send without a length.
    return response[LAZY_BODY] ?? (inner.body ? asSource(inner.body.source) : null);
  };
  const ones = () => [new NativeResponse("1"), new NativeResponse("1", { status: 201 }), NativeResponse.json(1)];
  if (proves(() => ones().every((one) => bodyOf(one) === "1") && bodyOf(new NativeResponse()) === null)) {
    shortcuts.bodyOf = bodyOf;
    shortcuts.isBodiless = (response) => bodyOf(response) === null;
  }

  // Versions without the flag remove Content-Encoding when they undo it.
  if (proves(() => Array.isArray((sample as Slots)[INNER]?.headerList))) {
    shortcuts.wasDecoded = (response: Slots) => response[INNER]?.bodyDecoded === true;
  }

  if (proves(() => isClean(new NativeResponse("sample")) && !withBadHeaders().some(isClean))) {
    shortcuts.checkSendable = (response) => void (isClean(response) || plain.checkSendable(response));
  }

  if (shortcuts.bodyOf && proves(buildsAlike)) {
    shortcuts.textResponder = (status, headers) => {
      const general = plain.textResponder(status, headers);
      if (!("content-type" in headers && status >= 200 && status <= 599 && Number.isInteger(status))) return general;
      const fast = textResponder(status, headers);
      return (body) => isNativeGlobal() ? fast(body) : general(body);
    };
    shortcuts.headersOf = headersOf;
  }
  return shortcuts;
}

function textResponder(status: number, headers: Readonly<Record<string, string>>): (body: string) => Response {
  const { "content-type": type, ...rest } = headers;
  const others = Object.entries(rest);
  // Not at load: workerd allows no body to be made then.
  const typed = (NativeResponse.json(0) as Slots)[FAST_KIND];
  return (body) => {
    const response: Slots = new NativeResponse(body);
    const inner = response[INNER]!;
    inner.status = status;
    response[LAZY_TYPE] = response[FAST_TYPE] = type;
    response[FAST_KIND] = typed;
    response[FAST_STATUS] = others.length === 0 ? status : 0;
    for (let i = 0; i < others.length; i++) inner.headerList.push([others[i][0], others[i][1]]);
    return response;
  };
}

/** The lazy type, which joins the list only when Deno needs it, stands in front of the list. */
class LazyHeaders extends ListHeaders {
  readonly #response: Slots;

  constructor(response: Slots) {
    super(response[INNER]!.headerList);
    this.#response = response;
  }

  override get(name: string): string | null {
    return name === "content-type" ? this.#response.headers.get(name) : super.get(name);
  }

  override has(name: string): boolean {
    return name === "content-type" || super.has(name);
  }

  override set(name: string, value: string): void {
    if (name === "content-type") this.#response.headers.set(name, value);
    else super.set(name, value);
  }
}

function headersOf(response: Slots): BareHeaders {
  if (typeof response[LAZY_BODY] !== "string" || response[HEADERS] !== null || response[GUARD] !== "response") {
    return response.headers;
  }
  response[FAST_STATUS] = 0;
  return new LazyHeaders(response);
}

/** Whether what is built here has the very slots of Deno's own JSON response, and shows the right headers. */
function buildsAlike(): boolean {
  const [ours, theirs] = [textResponder(200, { "content-type": "application/json" })("1"), NativeResponse.json(1)];
  const slots = Object.getOwnPropertySymbols(theirs).filter((slot) => slot !== INNER);
  const added = textResponder(404, { "content-type": "a/b", vary: "c" })("1");
  headersOf(added).set("d", "e");
  // Touching the headers is how Deno itself leaves the fast way.
  const touched: Slots = NativeResponse.json(1);
  return slots.includes(FAST_STATUS) && slots.every((slot) => Reflect.get(ours, slot) === Reflect.get(theirs, slot)) &&
    touched.headers === touched[HEADERS] && touched[FAST_STATUS] === 0 &&
    `${added.status} ${[...added.headers]}` === "404 content-type,a/b,d,e,vary,c";
}

/** The last value that was found clean in each place. Most responses have the same headers as the one before. */
const cleanValues = Array<string>(32).fill("");

/** Reading `response.headers` would take the response off the fast way. */
function isClean(response: Slots): boolean {
  const list = response[INNER]?.headerList;
  if (list === undefined) return false;
  for (let i = 0; i < list.length; i++) if (!isCleanValue(list[i][1], (i + 1) & 31)) return false;
  const type = response[FAST_TYPE];
  return typeof type !== "string" || isCleanValue(type, 0);
}

function isCleanValue(value: string, place: number): boolean {
  if (value === cleanValues[place]) return true;
  if (CONTROL_CHARACTER.test(value)) return false;
  cleanValues[place] = value;
  return true;
}

/** A response for each place where a bad header can be put. */
function withBadHeaders(): Response[] {
  const bad = "a\x01b";
  const changed = new NativeResponse("");
  changed.headers.append("x", bad);
  return [
    changed,
    new NativeResponse("", { headers: { x: bad } }),
    new NativeResponse("", { headers: { "content-type": bad } }),
    NativeResponse.json(0, { headers: { "content-type": bad } }),
  ];
}
