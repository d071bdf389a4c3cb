/**
 * Shortcuts through the record that Deno keeps of each response. Other objects use the Fetch API.
 *
 * `new Response(text)` only stores its text and type, in "lazy" slots. While its "fast" slots are set, the server sends
 * those and looks at nothing else. Any `init` other than three spellings of a content type takes a slow path that costs
 * ten times as much.
 */
import { CONTROL_CHARACTER } from "../http/header_syntax.ts";
import { type HeaderPair, indexIn, valueIn } from "./header_list.ts";
import { fileStreams, isNativeGlobal, NativeResponse } from "./native.ts";
import { asSource, mayWriteDenoState, passesSelfTest, slotOf } from "./shortcuts.ts";
import { type BareHeaders, type Delivery, FILE, type Responses, STREAM } from "./types.ts";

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

/** The `FAST_KIND` that Deno gives a response whose only header is a content type, however it is spelt. */
let kindWithType: number | undefined;

export function withResponseShortcuts(plain: Responses): Responses {
  kindWithType = (NativeResponse.json(0) as Slots)[FAST_KIND];
  const shortcuts = { ...plain };

  const bodyOf: Responses["bodyOf"] = (response: Slots) => {
    const inner = response[INNER];
    if (inner === undefined) return plain.bodyOf(response);
    // Reading `response.body` would make a stream of it, which older versions send without a length.
    const source = response[LAZY_BODY] ?? (inner.body ? asSource(inner.body.source) : null);
    return source !== undefined ? source : fileStreams.has(response.body!) ? FILE : STREAM;
  };
  const ones = () => [new NativeResponse("1"), new NativeResponse("1", { status: 201 }), NativeResponse.json(1)];
  if (passesSelfTest(() => ones().every((one) => bodyOf(one) === "1") && bodyOf(new NativeResponse()) === null)) {
    shortcuts.bodyOf = bodyOf;
  }

  // Versions without the flag remove Content-Encoding when they decode the body.
  if (passesSelfTest(() => Array.isArray((sample as Slots)[INNER]?.headerList))) {
    shortcuts.wasDecoded = (response: Slots) => response[INNER]?.bodyDecoded === true;
  }

  if (shortcuts.bodyOf === bodyOf && mayWriteDenoState() && passesSelfTest(buildsAlike)) {
    shortcuts.ofText = textResponse;
    shortcuts.headersOf = headersOf;
  }
  return shortcuts;
}

/** Skips the check of a response whose record shows that it would pass. */
export function unlessClean(check: Delivery["checkSendable"]): Delivery["checkSendable"] {
  const works = passesSelfTest(() => isClean(new NativeResponse("sample")) && !withBadHeaders().some(isClean));
  return works ? (response) => void (isClean(response) || check(response)) : check;
}

function textResponse(body: string, status: number, headers: Readonly<Record<string, string>>): Response | undefined {
  const type = headers["content-type"];
  if (type === undefined || !(status >= 200 && status <= 599 && Number.isInteger(status)) || !isNativeGlobal()) return;
  const response: Slots = new NativeResponse(body);
  const inner = response[INNER]!;
  inner.status = status;
  for (const name in headers) if (name !== "content-type") inner.headerList.push([name, headers[name]]);
  response[LAZY_TYPE] = response[FAST_TYPE] = type;
  response[FAST_KIND] = kindWithType;
  response[FAST_STATUS] = inner.headerList.length === 0 ? status : 0;
  return response;
}

/** Edits Deno's header list in place. The content type stays in its own slot until Deno adds it to the list. */
class LazyHeaders implements BareHeaders {
  readonly #response: Slots;
  readonly #list: HeaderPair[];

  constructor(response: Slots) {
    this.#response = response;
    this.#list = response[INNER]!.headerList;
  }

  get(name: string): string | null {
    return name === "content-type" ? this.#response[LAZY_TYPE]! : valueIn(this.#list, name);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  set(name: string, value: string): void {
    for (let at = 0; (at = indexIn(this.#list, name, at)) !== -1;) this.#list.splice(at, 1);
    if (name === "content-type") this.#response[LAZY_TYPE] = value;
    else this.append(name, value);
  }

  append(name: string, value: string): void {
    this.#list.push([name, value]);
  }

  forEach(visit: (value: string, name: string) => void): void {
    visit(this.#response[LAZY_TYPE]!, "content-type");
    for (const pair of this.#list) visit(pair[1], pair[0].toLowerCase());
  }
}

function headersOf(response: Slots): BareHeaders {
  const isLazy = typeof response[LAZY_BODY] === "string" && typeof response[LAZY_TYPE] === "string";
  if (!isLazy || response[HEADERS] !== null || response[GUARD] !== "response") return response.headers;
  response[FAST_STATUS] = 0;
  return new LazyHeaders(response);
}

/** Self-test: whether a response built here has the same slots as Deno's own JSON response, and the right headers. */
function buildsAlike(): boolean {
  const [ours, theirs] = [textResponse("1", 200, { "content-type": "application/json" })!, NativeResponse.json(1)];
  const slots = Object.getOwnPropertySymbols(theirs).filter((slot) => slot !== INNER);
  const added = textResponse("1", 404, { "content-type": "x/y", vary: "c" })!;
  headersOf(added).set("content-type", "a/b");
  headersOf(added).set("d", "e");
  // Reading `headers` is what makes Deno itself leave its fast path.
  const touched: Slots = NativeResponse.json(1);
  return slots.includes(FAST_STATUS) && slots.every((slot) => Reflect.get(ours, slot) === Reflect.get(theirs, slot)) &&
    touched.headers === touched[HEADERS] && touched[FAST_STATUS] === 0 &&
    `${added.status} ${[...added.headers]}` === "404 content-type,a/b,d,e,vary,c";
}

/** Reading `response.headers` would take the response off Deno's fast path. */
function isClean(response: Slots): boolean {
  const list = response[INNER]?.headerList;
  return list !== undefined && !CONTROL_CHARACTER.test(response[FAST_TYPE] ?? "") &&
    !list.some((pair) => CONTROL_CHARACTER.test(pair[1]));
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
