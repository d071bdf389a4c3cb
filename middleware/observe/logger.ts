import { type Context, contextKey, type Middleware } from "../../mod.ts";
import { targetOf, unrecorded } from "../../router/insiders.ts";
import { checkCallbacks, checkFlags, checkOptions, deno, optionError } from "../../router/internal/mod.ts";
import { stdout } from "../../router/internal/stdio/output.ts";
import { checkTokens } from "../options/header_options.ts";
import { Failures, SKIPPED } from "./log_failures.ts";
import { combinedLine, jsonLine, type LogEntry, prettyLine } from "./log_formats.ts";
import { Redactor } from "./redact.ts";
import { requestIdKey } from "./request_id.ts";

/** The options of {@linkcode logger}. */
export interface LoggerOptions {
  /**
   * How a line looks: for people, as JSON, or as Apache's combined format.
   * @default `"pretty"`
   */
  readonly format?: "pretty" | "json" | "combined";
  /**
   * Whether `pretty` has colours.
   * @default when it goes to a terminal and `NO_COLOR` is not set
   */
  readonly color?: boolean;
  /**
   * Takes each line, without a line break.
   * @default `console.log`
   */
  readonly write?: (line: string) => unknown;
  /** Takes each entry as data, in place of `format` and `write`. */
  readonly sink?: (entry: LogEntry, ctx: Context) => unknown;
  /** Gives `true` for an entry that is not to be logged. */
  readonly skip?: (entry: LogEntry) => boolean;
  /** Request headers to log. */
  readonly headers?: readonly string[];
  /** More names of query parameters, headers and fields whose values are secret. */
  readonly redact?: readonly string[];
  /**
   * The clock, in Unix milliseconds.
   * @default the system's
   */
  readonly now?: () => number;
}

const MAX_TEXT_LENGTH = 2048;
const FORMATS = { pretty: prettyLine, json: jsonLine, combined: combinedLine };

const logFields = contextKey<Readonly<Record<string, unknown>>>("log fields", { neutral: true });

/**
 * Logs each request when its response is over. Secrets are found by name, so one in a path or in an error's message is
 * logged as it is.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { logger } from "@psijs/psi/middleware";
 *
 * const app = new Router().use(logger({ format: "json", skip: (entry) => entry.url === "/health" }));
 * await app.fetch(new Request("http://localhost/?token=abc")); // {"level":"warn",…,"url":"/?token=REDACTED",…}
 * ```
 */
export function logger(options: LoggerOptions = {}): Middleware {
  checkOptions("logger", options, ["format", "color", "write", "sink", "skip", "headers", "redact", "now"]);
  const { skip, headers: names, redact = [], now } = options;
  checkCallbacks("logger", { write: options.write, sink: options.sink, skip, now });
  if (names !== undefined) checkTokens("logger", "headers", names);
  if (!Array.isArray(redact) || redact.some((name) => typeof name !== "string")) {
    throw optionError("logger", "redact must be an array of names");
  }
  const sink = sinkOf(options);
  const redactor = new Redactor(redact);
  const fieldsOf = (ctx: Context) => ctx.has(logFields) ? copyFields(ctx.get(logFields), redactor) : undefined;
  const writesStacks = options.format === "json";
  const stopwatch = now ?? (() => performance.now());

  return function logger(next) {
    return (request, ctx) => {
      const start = stopwatch();
      const time = now ? start : Date.now();
      // Servers forget a request's headers once it is answered.
      const { method } = request;
      const read = (name: string) => unrecorded(ctx, () => ctx.header(name, request))?.slice(0, MAX_TEXT_LENGTH);
      const referer = read("referer");
      const userAgent = read("user-agent");
      const headers = names && Object.fromEntries(names.map((name) => [name, read(name)]).filter(([, value]) => value));

      const failures = new Failures(ctx, writesStacks, fieldsOf);

      ctx.onFinish(({ status, bytes, aborted, error = ctx.error }) => {
        const { pathname, search } = targetOf(ctx);
        const entry: LogEntry = {
          time,
          method,
          url: (pathname + redactor.url(search)).slice(0, MAX_TEXT_LENGTH),
          pattern: ctx.pattern,
          status,
          bytes,
          duration: Math.round((stopwatch() - start) * 1000) / 1000,
          aborted,
          ip: ctx.ip,
          id: ctx.has(requestIdKey) ? ctx.get(requestIdKey) : undefined,
          referer: referer && redactor.url(referer),
          userAgent,
          error: error === undefined ? undefined : describe(error).slice(0, MAX_TEXT_LENGTH),
          headers: headers && redactor.fields(headers),
          fields: fieldsOf(ctx),
        };
        return failures.logWith(entry, (whole) => skip?.(whole) ? SKIPPED : sink(whole, ctx));
      });
      return next(request, ctx);
    };
  };
}

/**
 * Adds fields to this request's log entry.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { addLogFields, logger } from "@psijs/psi/middleware";
 *
 * new Router().use(logger()).get("/orders/{id}", (_request, ctx) => {
 *   addLogFields(ctx, { order: ctx.params.id });
 *   return new Response("Shipped");
 * });
 * ```
 */
export function addLogFields(ctx: Context<unknown, unknown>, fields: Readonly<Record<string, unknown>>): void {
  ctx.set(logFields, ctx.has(logFields) ? { ...ctx.get(logFields), ...fields } : { ...fields });
}

/** A field's getter or `toJSON` may throw, and the entry and its stack must still be logged. */
function copyFields(fields: Readonly<Record<string, unknown>>, redactor: Redactor): LogEntry["fields"] {
  try {
    return redactor.fields(fields);
  } catch (error) {
    return { unreadable: describe(error).slice(0, MAX_TEXT_LENGTH) };
  }
}

function sinkOf({ sink, format, write, color }: LoggerOptions): NonNullable<LoggerOptions["sink"]> {
  if (sink && (format ?? write ?? color) !== undefined) {
    throw optionError("logger", "sink takes the place of format, color and write");
  }
  if (sink) return sink;
  if (format !== undefined && !Object.hasOwn(FORMATS, format)) {
    throw optionError("logger", `format must be one of ${Object.keys(FORMATS).join(", ")}, not ${String(format)}`);
  }
  checkFlags("logger", { color });
  const toLine = FORMATS[format ?? "pretty"];
  const colored = color ?? (!write && terminalHasColor());
  return (entry) => write ? write(toLine(entry, colored)) : stdout.print(toLine(entry, colored));
}

function terminalHasColor(): boolean {
  const { process } = globalThis as { process?: { stdout?: { isTTY?: boolean }; env: { NO_COLOR?: string } } };
  // On Deno, reading the variable itself would need a permission.
  return process?.stdout?.isTTY === true && !(deno?.noColor ?? process.env.NO_COLOR);
}

function describe(error: unknown): string {
  if (error instanceof Error) return `${error.name}: ${error.message}`;
  return typeof error === "object" && error !== null ? "An object that is not an Error was thrown" : String(error);
}
