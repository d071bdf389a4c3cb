/** Reads an event stream as a browser does. */
import { nextTurn, within } from "../internal/timers.ts";

/** How long `receive` waits before it rejects. A test that fails tells more than one that hangs. */
const RECEIVE_TIMEOUT = 10_000;

/** One event, as a browser's listener gets it. */
export interface TestEvent {
  /** Its type, which is `message` unless the server named another. */
  readonly event: string;
  /** Its text. */
  readonly data: string;
  /** The last id that the stream has sent, or `""`. */
  readonly id: string;
}

/** An open event stream. Close it, or declare it with `await using`. */
export interface TestEvents {
  /** The headers of the response. */
  readonly headers: Headers;
  /** What a browser would send as `Last-Event-ID`, after what has been received so far. */
  readonly lastEventId: string;
  /** The next event, or `undefined` once the stream has ended. It rejects after ten seconds without either. */
  receive(): Promise<TestEvent | undefined>;
  /** Disconnects, as a client would. */
  close(): Promise<void>;
  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}

export async function readEvents({ headers, body }: Response): Promise<TestEvents> {
  const [reader, decoder] = [body!.getReader(), new TextDecoder()];
  // Read at once, as a server does, since only a read starts the stream's producer.
  let first: ReturnType<typeof reader.read> | undefined = reader.read();
  first.catch(() => {});
  await new Promise<void>((resolve) => nextTurn(resolve));
  let [unread, id] = ["", ""];
  let reading: Promise<TestEvent | undefined> = Promise.resolve(undefined);

  async function nextLine(): Promise<string | undefined> {
    for (let end; true;) {
      // A carriage return at the end may be half of a line break.
      if ((end = /\r?\n|\r(?!$)/.exec(unread))) {
        const line = unread.slice(0, end.index);
        unread = unread.slice(end.index + end[0].length);
        return line;
      }
      const { done, value } = await (first ?? reader.read());
      first = undefined;
      if (done) return undefined;
      unread += decoder.decode(value, { stream: true });
    }
  }

  async function nextEvent(): Promise<TestEvent | undefined> {
    let [event, data] = ["", [] as string[]];
    for (let line; (line = await nextLine()) !== undefined;) {
      if (line === "" && data.length > 0) return { event: event || "message", data: data.join("\n"), id };
      const [, field, value = ""] = /^([^:]*)(?:: ?(.*))?$/s.exec(line)!;
      if (field === "data") data.push(value);
      else if (field === "id") id = value;
      else if (field === "event" || line === "") event = value;
    }
  }

  const close = () => reader.cancel();
  return {
    headers,
    get lastEventId() {
      return id;
    },
    receive: receiver("event", () => reading = reading.then(nextEvent)),
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** Gives each call of `next` a deadline. A call that timed out is reused by the next one, so that nothing is lost. */
export function receiver<T>(what: string, next: () => Promise<T>): () => Promise<T> {
  const timedOut: Promise<T>[] = [];
  return () => {
    const pending = timedOut.shift() ?? next();
    return within(RECEIVE_TIMEOUT, pending, () => {
      timedOut.push(pending);
      throw new Error(`No ${what} came within ${RECEIVE_TIMEOUT} ms`);
    });
  };
}
