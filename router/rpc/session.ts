/** The JSON-RPC 2.0 wire protocol: requests, batches and answers. */
import { toSafeJson } from "../internal/escape.ts";
import { Call, type Channel } from "./call.ts";
import { INTERNAL_ERROR, INVALID_REQUEST, LIMIT_EXCEEDED, PARSE_ERROR, RpcError } from "./rpc_error.ts";
import type { RpcLimits, RpcNext } from "./types.ts";

interface Envelope {
  jsonrpc?: unknown;
  method?: unknown;
  params?: unknown;
  id?: unknown;
}

const INVALID = { code: INVALID_REQUEST, message: "Invalid Request" };

/** The answer to a message that is not JSON. */
export function parseFailure(): string {
  return errorAnswer("null", { code: PARSE_ERROR, message: "Parse error" });
}

/** The calls of one HTTP request or one socket, which share their limits. */
export class Session {
  readonly #handle: RpcNext;
  readonly #channel: Channel;
  readonly #limits: Required<RpcLimits>;
  /** The calls that wait for their turn to run. There are at most `maxCalls`. */
  readonly #waiting: (() => void)[] = [];
  #unanswered = 0;

  constructor(handle: RpcNext, channel: Channel, limits: Required<RpcLimits>) {
    this.#handle = handle;
    this.#channel = channel;
    this.#limits = limits;
  }

  /** The answer to a message, or `undefined` if it has only notifications. `text` is the message's JSON source. */
  async answer(message: unknown, text: string): Promise<string | undefined> {
    const writeId = idWriter(text);
    if (!Array.isArray(message)) return await this.#answerOne(message, writeId);
    if (message.length === 0) return errorAnswer("null", INVALID);
    const { maxCalls } = this.#limits;
    if (message.length > maxCalls) {
      return errorAnswer("null", { ...INVALID, data: `A batch may have at most ${maxCalls} calls` });
    }
    const answers = (await Promise.all(message.map((item) => this.#answerOne(item, writeId)))).filter(Boolean);
    return answers.length > 0 ? `[${answers.join(",")}]` : undefined;
  }

  async #answerOne(item: unknown, writeId: (id: unknown) => string): Promise<string | undefined> {
    const { jsonrpc, method, params, id } = (item ?? {}) as Envelope;
    if (id !== undefined && id !== null && typeof id !== "string" && typeof id !== "number") {
      return errorAnswer("null", INVALID);
    }
    const idText = writeId(id ?? null);
    const structured = params === undefined || (typeof params === "object" && params !== null);
    if (jsonrpc !== "2.0" || typeof method !== "string" || !structured) return errorAnswer(idText, INVALID);

    const call = new Call(method, id, this.#channel);
    const result = await this.#run(params, call);
    if (id === undefined) return undefined;
    try {
      if (result instanceof RpcError) return errorAnswer(idText, result);
      return `{"jsonrpc":"2.0","result":${toSafeJson(result ?? null)},"id":${idText}}`;
    } catch (error) {
      return errorAnswer(idText, call.fail(new TypeError("Its answer cannot be written as JSON", { cause: error })));
    }
  }

  async #run(params: unknown, call: Call): Promise<unknown> {
    const { maxCalls, concurrency } = this.#limits;
    if (this.#unanswered >= maxCalls) return new RpcError(LIMIT_EXCEEDED, `More than ${maxCalls} calls are unanswered`);
    const queued = ++this.#unanswered > concurrency;
    if (queued) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    // Skip a queued call whose client has left. A notification expects no answer, so it still runs.
    const abandoned = queued && call.id !== undefined && call.signal.aborted;
    const result = abandoned ? new RpcError(INTERNAL_ERROR, "Internal error") : await this.#handle(params, call);
    this.#unanswered--;
    this.#waiting.shift()?.();
    return result;
  }
}

function errorAnswer(idText: string, { code, message, data }: { code: number; message: string; data?: unknown }) {
  return `{"jsonrpc":"2.0","error":${toSafeJson({ code, message, data })},"id":${idText}}`;
}

/** Writes ids for answers. `JSON.parse` rounds a 64-bit id, so its digits are copied from the request's text. */
function idWriter(text: string): (id: unknown) => string {
  let digits: Map<number, string[]> | undefined;
  return (id) => {
    if (typeof id !== "number" || Math.abs(id) <= Number.MAX_SAFE_INTEGER) return toSafeJson(id);
    if (!digits) {
      digits = new Map();
      for (const source of longIds(text).reverse()) {
        const sources = digits.get(Number(source)) ?? [];
        sources.push(source);
        digits.set(Number(source), sources);
      }
    }
    return digits.get(id)?.pop() ?? toSafeJson(id);
  };
}

const TOKENS = /"id"\s*:\s*(-?[1-9]\d{15,})(?=\s*[,}])|"[^"\\]*(?:\\.[^"\\]*)*"|[{}]/g;

/** The long integer ids of the calls themselves, and not of anything in their params. */
function longIds(text: string): string[] {
  const ids: string[] = [];
  let depth = 0;
  for (const [token, digits] of text.matchAll(TOKENS)) {
    if (token === "{" || token === "}") depth += token === "{" ? 1 : -1;
    else if (digits && depth === 1) ids.push(digits);
  }
  return ids;
}
