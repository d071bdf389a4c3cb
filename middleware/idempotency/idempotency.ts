import { type Context, HttpError, type Middleware, type MiddlewareDocs, type Next, withDocs } from "../../mod.ts";
import { hasHandlerBegun } from "../../router/insiders.ts";
import { checkCount, checkFlags, checkOptions, discard, optionError, outlive } from "../../router/internal/mod.ts";
import type { LimitStore } from "../limit/limit_store.ts";
import type { Policy } from "../limit/policy.ts";
import { checkKey, type FromRequest } from "../limit/request_keys.ts";
import { toSeconds } from "../limit/waiting.ts";
import { lateAnswerKey } from "../traffic/timeout.ts";
import { Claim, LEASE } from "./claim.ts";
import type { FoundRecord, IdempotencyStore } from "./idempotency_store.ts";
import { fingerprintOf, keyOf, readRecord, replayOf, stateOf } from "./records.ts";

/** The options of {@linkcode idempotency}. */
export interface IdempotencyOptions {
  /** From `sqliteStore`, `redisStore` or `createStore`. */
  readonly store: IdempotencyStore & LimitStore;
  /** Returns the owner of a request's key, such as the user's id. Requests with the same scope share replays. */
  readonly scope: FromRequest<string>;
  /**
   * Refuses a write that has no key with 400.
   * @default false
   */
  readonly required?: boolean;
  /**
   * How many milliseconds a result is kept.
   * @default 24 hours
   */
  readonly ttl?: number;
  /**
   * How many new keys one scope may use per `ttl`. More get 429.
   * @default 10,000
   */
  readonly maxKeys?: number;
  /**
   * A larger response is sent, but not kept.
   * @default 64 KiB
   */
  readonly maxResponseBytes?: number;
}

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS", "QUERY", "TRACE"];
/** A String of RFC 9651, or the bare form that most clients send. A bare comma means a repeated header. */
const KEY = /^"((?:[ !#-[\]-~]|\\["\\]){1,255})"$|^[!#-+\--~]{1,255}$/;
const CLIENT_LEFT = 499;
const RETRY_AFTER = 1000;

/**
 * Makes retries of a write safe. Of the requests with one `Idempotency-Key`, one runs, and later ones get its response
 * again. Put it after your guards: a replay skips all later middleware.
 *
 * @param options `store` and `scope` are required.
 * @throws If an option is wrong.
 *
 * @example
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { HttpError, provide, Router } from "@psijs/psi";
 * import { idempotency } from "@psijs/psi/middleware";
 * import { sqliteStore } from "@psijs/psi/sqlite";
 *
 * const store = sqliteStore({ db: new DatabaseSync(":memory:") });
 * const user = provide("user", (request) => request.headers.get("x-user") ?? new HttpError(401));
 * const once = idempotency({ store, scope: (_request, ctx) => ctx.get(user.unchecked) });
 * new Router().with(user, once).post("/orders", () => Response.json({ id: 1 }, { status: 201 }));
 * ```
 */
export function idempotency(options: IdempotencyOptions): Middleware {
  checkOptions("idempotency", options, ["store", "scope", "required", "ttl", "maxKeys", "maxResponseBytes"]);
  const { store, scope, required = false, ttl = 86_400_000, maxKeys = 10_000, maxResponseBytes = 65_536 } = options;
  if (typeof store?.swapRecord !== "function") {
    throw optionError("idempotency", "store must come from sqliteStore, redisStore or createStore");
  }
  if (scope === undefined) throw optionError("idempotency", "it needs a scope, so that no user gets another's answer");
  checkKey("idempotency", "scope", scope);
  checkFlags("idempotency", { required });
  for (const [name, value] of Object.entries({ ttl, maxKeys, maxResponseBytes })) {
    checkCount("idempotency", name, value);
  }
  const policy: Policy = { algorithm: "sliding-window", limit: maxKeys, window: ttl, burst: maxKeys, pace: false };
  // This name cannot collide with a limiter's, since none starts with "~".
  const counts = store.counts("~idempotency", policy);

  async function runOnce(key: string, next: Next, request: Request, ctx: Context): Promise<Response | HttpError> {
    const owner = await scope(request, ctx);
    if (typeof owner !== "string" || owner === "") {
      throw new TypeError("Cannot use an Idempotency-Key: scope must give a string that is not empty");
    }
    const fingerprint = await fingerprintOf(request, ctx);
    const claim = new Claim(store, keyOf(owner, key), fingerprint, ttl);
    const taken = await claim.take();
    if (taken !== true) return taken ? answerFrom(taken, fingerprint) : outage();

    const [counted, receipt] = [keyOf(owner, ""), { at: 0 }];
    const room = await counts.decide(counted, policy, 1, true, receipt);
    if (!room?.allowed) {
      await claim.end();
      return room ? tooManyKeys(room.retryAfter) : outage();
    }
    return await runAndSave(next, request, ctx, async (response) => {
      if (!hasHandlerBegun(ctx)) {
        return void await Promise.all([claim.end(), counts.refund?.(counted, policy, 1, receipt)]);
      }
      // A handler that gave up at a disconnect or a timeout may have done half of its work.
      const wasCutOff = response.status >= CLIENT_LEFT && ctx.signal.aborted;
      const state = wasCutOff ? undefined : await stateOf(response, maxResponseBytes).catch(() => undefined);
      await claim.end(state ?? { state: "unknown" });
    });
  }

  const middleware: Middleware = function idempotency(next) {
    return (request, ctx) => {
      if (SAFE_METHODS.includes(ctx.method) || ctx.has(lateAnswerKey)) return next(request, ctx);
      const header = ctx.header("idempotency-key", request);
      if (header === null) {
        return required ? refusal(400, "missing", "This request needs an Idempotency-Key header") : next(request, ctx);
      }
      const match = KEY.exec(header);
      if (!match) return refusal(400, "invalid", "The Idempotency-Key must be one key of 1 to 255 ASCII characters");
      return runOnce(match[1]?.replace(/\\(.)/g, "$1") ?? header, next, request, ctx);
    };
  };
  return withDocs(middleware, docsOf(required));
}

/** Runs the handler and saves its response. If an inner `timeout` answers first, saves the handler's late response. */
async function runAndSave(
  next: Next,
  request: Request,
  ctx: Context,
  save: (response: Response) => Promise<void>,
): Promise<Response> {
  const late: { answer?: Promise<Response> } = {};
  ctx.set(lateAnswerKey, late);
  const response = await next(request, ctx);
  if (!late.answer) await save(response);
  else outlive("handler", "an idempotent request", saveLate(), ctx);
  return response;

  async function saveLate(): Promise<void> {
    let [answer, result] = [late.answer, await late.answer!];
    // The late response may itself be the 504 of a second, inner timeout.
    while (answer !== late.answer) result = await (answer = late.answer)!;
    await save(result);
    discard(result.body);
  }
}

function answerFrom({ text, age }: FoundRecord, fingerprint: string): Response | HttpError {
  const record = readRecord(text);
  if (record.fingerprint !== fingerprint) {
    return refusal(422, "reused", "This Idempotency-Key was used for another method, path or body");
  }
  if (record.state === "saved") return replayOf(record);
  if (record.state === "not kept") {
    return refusal(
      410,
      "response_not_kept",
      `The request has run, and answered ${record.status}. That response was not kept`,
    );
  }
  if (record.state === "running" && age < LEASE) {
    return refusal(409, "in_use", "A request with this Idempotency-Key is still running", RETRY_AFTER);
  }
  return refusal(
    500,
    "outcome_unknown",
    "The first request with this Idempotency-Key was cut off, and may have taken effect",
  );
}

function outage(): HttpError {
  return refusal(
    503,
    "unavailable",
    "The Idempotency-Key cannot be checked now, so the request has not run",
    RETRY_AFTER,
  );
}

function tooManyKeys(wait: number): HttpError {
  return refusal(429, "quota", "Too many Idempotency-Keys have been used", wait);
}

function refusal(status: number, code: string, detail: string, retryAfter?: number): HttpError {
  const headers = retryAfter === undefined ? undefined : { "retry-after": toSeconds(retryAfter) };
  return new HttpError(status, detail, { code: `idempotency_key_${code}`, headers });
}

function docsOf(required: boolean): MiddlewareDocs {
  const headers = { "retry-after": "The seconds to wait." };
  const description = "A random value, such as a UUID. Send it again with a retry, and the request runs only once.";
  return {
    methods: ["POST", "PUT", "PATCH", "DELETE"],
    requestHeaders: { "idempotency-key": { description, required } },
    responseHeaders: { "idempotent-replayed": "Is true if this is the response to an earlier request." },
    responses: {
      400: `The Idempotency-Key is ${required ? "missing or " : ""}malformed`,
      409: { description: "A request with this Idempotency-Key is still running", headers },
      410: "The request has run, and its response was not kept",
      422: "This Idempotency-Key was used for another request",
      429: { description: "Too many Idempotency-Keys have been used", headers },
      500: "The first request with this Idempotency-Key was cut off",
      503: { description: "The Idempotency-Key cannot be checked now", headers },
    },
  };
}
