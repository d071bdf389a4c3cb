import { toJson } from "../router/internal/mod.ts";

/** One server-sent event. */
export interface ServerEvent {
  /** A string is sent as it is, and anything else as JSON. Without data, only a `reset` event fires in the browser. */
  readonly data?: unknown;
  /**
   * The type that the browser's listeners see.
   * @default `message`
   */
  readonly event?: string;
  /** What the browser sends as `Last-Event-ID` when it reconnects. */
  readonly id?: string | number;
  /** How many milliseconds the browser waits before it reconnects. */
  readonly retry?: number;
}

const LINE_BREAK = /\r\n?|\n/g;

/** An event in the `text/event-stream` format. No value can start a field or an event of its own. */
export function formatEvent(given: ServerEvent): string {
  // The `reset` event of topics has no data. It gets empty data, since browsers fire no event without any.
  const { event, id, retry, data = event === "reset" ? "" : undefined } = given ?? {};
  let text = "";
  if (event !== undefined) text += field("event", event);
  if (id !== undefined) text += field("id", id);
  if (retry !== undefined) {
    if (!Number.isSafeInteger(retry) || retry < 0) throw eventError(`retry must be a whole number, not ${retry}`);
    text += field("retry", retry);
  }
  if (data !== undefined) {
    text += `data: ${typeof data === "string" ? data.replace(LINE_BREAK, "\ndata: ") : toJson(data)}\n`;
  }
  if (text === "") throw eventError("it must be an object with data, event, id or retry");
  return `${text}\n`;
}

function field(name: string, value: string | number): string {
  if (/[\r\n\0]/.test(String(value))) throw eventError(`its ${name} has a line break or a NUL`);
  return `${name}: ${value}\n`;
}

function eventError(reason: string): TypeError {
  return new TypeError(`Cannot send an event: ${reason}`);
}
