/** The codes that JSON-RPC 2.0 defines, and one from the range that it leaves to servers. */
export const PARSE_ERROR = -32700;
export const INVALID_REQUEST = -32600;
export const METHOD_NOT_FOUND = -32601;
export const INVALID_PARAMS = -32602;
export const INTERNAL_ERROR = -32603;
export const LIMIT_EXCEEDED = -32005;

/**
 * An error that the caller may see. Return it or throw it.
 *
 * @example
 * ```ts
 * import { RpcError, RpcRouter } from "@psijs/psi/rpc";
 *
 * new RpcRouter().handle("pay", () => new RpcError(4001, "Not enough funds", { missing: 3 }));
 * ```
 */
export class RpcError extends Error {
  static {
    Object.defineProperty(this.prototype, Symbol.for("psi.RpcError"), { value: true });
  }

  /** Also accepts an RpcError from another installed copy of Psi. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this === RpcError) return value instanceof Error && Symbol.for("psi.RpcError") in value;
    return Object.prototype.isPrototypeOf.call(this.prototype, value as object);
  }

  /** An integer. The specification reserves -32768 to -32000. */
  readonly code: number;
  /** More detail for the caller. It is sent as JSON. */
  readonly data: unknown;

  /**
   * Makes an error for the caller.
   *
   * @throws If `code` is not an integer.
   */
  constructor(code: number, message: string, data?: unknown) {
    super(message);
    if (!Number.isSafeInteger(code)) throw new RangeError(`Cannot make an RpcError with code ${code}: not an integer`);
    this.name = "RpcError";
    this.code = code;
    this.data = data;
  }
}
