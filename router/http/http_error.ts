import { statusTitle } from "./status.ts";

/** What an {@linkcode HttpError} can carry besides its status and detail. */
export interface HttpErrorOptions {
  /** A stable identifier for programs, such as `"out_of_stock"`. */
  readonly code?: string;
  /** Headers for the response, whichever `onError` renders it. */
  readonly headers?: ResponseInit["headers"];
  /** What went wrong underneath. It is never sent, and is logged with a 5xx. */
  readonly cause?: unknown;
  /** More members for the problem document. */
  readonly extensions?: Readonly<Record<string, unknown>>;
}

/** Identifies an HttpError, even in a subclass that sets its own `name`. */
const BRAND = Symbol.for("psi.HttpError");
const MEMBERS = ["status", "detail", "code", "headers", "extensions"];

/**
 * An error that the client may see. Return it or throw it. Only a 5xx has a stack.
 *
 * @example
 * ```ts
 * import { HttpError, Router } from "@psijs/psi";
 *
 * const app = new Router();
 * app.get("/articles/{id}", () => new HttpError(404, "No such article", { code: "no_article" }));
 * ```
 */
export class HttpError extends Error {
  static {
    // This makes super() skip Error's constructor, which on Deno costs several times as much as a whole request.
    Object.setPrototypeOf(this, function () {});
    Object.defineProperty(this.prototype, BRAND, { value: true });
  }

  /** Also true for an HttpError of another installed copy of Psi, but not for another library's `HttpError`. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Object.prototype.isPrototypeOf.call(this.prototype, value as object)) return true;
    if (this !== HttpError || !(value instanceof Error)) return false;
    return MEMBERS.every((member) => Object.hasOwn(value, member)) && "title" in value &&
      (value.name === "HttpError" || BRAND in value);
  }

  /** The response's status, from 400 to 599. */
  readonly status: number;
  /** What the client is told about this occurrence. */
  readonly detail: string | undefined;
  /** A stable identifier for programs. */
  readonly code: string | undefined;
  /** Headers for the response. */
  readonly headers: ResponseInit["headers"];
  /** More members for the problem document. */
  readonly extensions: Readonly<Record<string, unknown>> | undefined;

  /**
   * Makes an error for the client.
   *
   * @param status From 400 to 599.
   * @param detail What the client is told. Put nothing secret in it.
   * @throws If `status` is not an error status.
   */
  constructor(status: number, detail?: string, options?: HttpErrorOptions) {
    super();
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`Cannot make an HttpError with status ${status}: it must be from 400 to 599`);
    }
    this.name = "HttpError";
    this.message = detail ?? statusTitle(status);
    this.status = status;
    this.detail = detail;
    this.code = options?.code;
    this.headers = options?.headers;
    this.extensions = options?.extensions;
    if (options?.cause !== undefined) this.cause = options.cause;
    if (status >= 500) Error.captureStackTrace?.(this, new.target);
  }

  /** The status's standard phrase, such as `Not Found`. */
  get title(): string {
    return statusTitle(this.status);
  }
}
