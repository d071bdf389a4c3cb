import { type Context, type Handler, type HttpError, type Next, replaceRequest } from "../../mod.ts";

/** Refuses a request with the error that `objection` returns, if any. A request without a body always passes. */
export function bodyRule(next: Next, objection: (headers: Headers) => HttpError | undefined): Handler {
  return (request, ctx) => {
    const { headers } = request;
    const length = headers.get("content-length");
    if (length !== null && Number(length) === 0) return next(request, ctx);
    const declared = length !== null || headers.has("transfer-encoding");
    if (!declared && request.body === null) return next(request, ctx);
    const refusal = objection(headers);
    if (!refusal) return next(request, ctx);
    return declared || request.body!.locked ? refusal : unlessEmpty(refusal, next, request, ctx);
  };
}

/** HTTP/2 need not declare a body, and Deno and Node give a stream even where there is none: only a read can tell. */
async function unlessEmpty(refusal: HttpError, next: Next, request: Request, ctx: Context): Promise<Response | Error> {
  const reader = request.body!.getReader();
  let chunk;
  do chunk = await reader.read(); while (chunk.value?.length === 0);
  reader.releaseLock();
  return chunk.done ? next(replaceRequest(request, ctx, { body: null }), ctx) : refusal;
}
