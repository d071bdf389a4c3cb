import { stderr } from "./output.ts";
import { escapeLog } from "../escape.ts";

const MAX_CAUSES = 5;

/** Logs a failure with its stack and causes. Messages may quote a client, so their line breaks are escaped. */
export function report(what: string, error: unknown): void {
  stderr.print(reportText(what, error));
}

/** Prints a warning, which may quote a client. */
export function warn(text: string): void {
  console.warn("%s", escapeLog(text));
}

export function reportText(what: string, error: unknown): string {
  let text = `${escapeLog(what)}: ${describe(error)}`;
  for (let depth = 0; depth < MAX_CAUSES && error instanceof Error && error.cause !== undefined; depth++) {
    text += `\n  caused by ${describe(error = error.cause)}`;
  }
  return text;
}

function describe(value: unknown): string {
  try {
    if (!(value instanceof Error)) return escapeLog(typeof value === "object" ? JSON.stringify(value) : String(value));
    const { name, message, stack = "" } = value;
    const messageAt = stack.indexOf(message);
    const frames = stack.slice(messageAt === -1 ? 0 : messageAt + message.length).split("\n").slice(1);
    return [`${name}: ${message}`, ...frames.map((frame) => `    ${frame.trim()}`)].map(escapeLog).join("\n");
  } catch {
    return `a value of type ${typeof value} that cannot be printed`;
  }
}
