/** Finds out what a response's body is. Reading `body` would make a stream of it, and lose its default Content-Type. */
import { isOlderBun } from "../internal/host.ts";
import { discard } from "../internal/streams.ts";
import { isNative, NativeResponse } from "./native.ts";
import { passesSelfTest } from "./shortcuts.ts";
import { type BodyKind, FILE, HIDDEN, STREAM, UNCOPIED } from "./types.ts";

export function bodyFinder(bun: { inspect(value: unknown): string }): (response: Response) => BodyKind {
  /** Reads the body's class from the response's printed form. This takes at least 3 µs. */
  function printed(response: Response): typeof UNCOPIED | typeof FILE | undefined {
    const name = /\n {2}(Blob|FileRef) \(/.exec(bun.inspect(response))?.[1];
    return name === undefined ? undefined : name === "Blob" ? UNCOPIED : FILE;
  }
  // On an older Bun, even a clone loses a default Content-Type. There, printing is a fix, and is always used.
  const prints = isOlderBun ||
    passesSelfTest(() => printed(new NativeResponse("1")) === UNCOPIED && !printed(streamed()));
  let holdsBytes: ((response: Response) => boolean) | undefined;

  return (response) => {
    if ((holdsBytes ??= bytesTest())(response)) return UNCOPIED;
    if (!prints || !isNative(response)) return cloneIsBodiless(response) ? null : HIDDEN;
    if (response.status !== 200 && !isOlderBun && cloneIsBodiless(response)) return null;
    return printed(response) ?? (response.body === null ? null : STREAM);
  };
}

/** Returns a quick test for a body in memory. It misses some such bodies, but has no false positives. */
function bytesTest(): (response: Response) => boolean {
  type Jsc = { estimateShallowMemoryUsageOf(value: object): number };
  const { process } = globalThis as unknown as { process: { getBuiltinModule(name: string): Jsc } };
  let test = (_response: Response) => false;
  const works = passesSelfTest(() => {
    const sizeOf = process.getBuiltinModule("bun:jsc").estimateShallowMemoryUsageOf;
    const empty = sizeOf(new NativeResponse());
    // The size counts the status text, the URL and added properties too.
    test = (one) =>
      one.constructor === NativeResponse && sizeOf(one) > empty && !one.statusText && !one.url &&
      Reflect.ownKeys(one).length === 0;
    return test(new NativeResponse("1")) && !test(streamed()) && !test(NativeResponse.redirect("/a"));
  });
  return works ? test : () => false;
}

function streamed(): Response {
  return new NativeResponse(new ReadableStream(), { headers: { a: "1" } });
}

function cloneIsBodiless(response: Response): boolean {
  if (response.bodyUsed) return false;
  const { body } = response.clone();
  discard(body);
  return body === null;
}
