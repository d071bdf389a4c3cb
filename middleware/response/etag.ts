import { type InMemoryBody, inMemoryBody, type Middleware, type Result, whenReady, withHeaders } from "../../mod.ts";
import { checkCount, checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { weighValidators } from "./validators.ts";

/** The options of {@linkcode etag}. */
export interface EtagOptions {
  /**
   * Whether the generated tags are weak, as in `W/"…"`.
   * @default false
   */
  readonly weak?: boolean;
  /**
   * The largest body to hash, in bytes.
   * @default 4 MiB
   */
  readonly maxBytes?: number;
}

const TAG_BYTES = 18;

/**
 * Tags the 200 of a GET, HEAD or QUERY with a hash of its body, and answers 304 to a client that has that tag. A
 * handler's own `ETag` or `Last-Modified` counts too. A stream is never buffered, so it gets no tag. The handler still
 * runs.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { compress, etag } from "@psijs/psi/middleware";
 *
 * new Router().use(compress(), etag());
 * ```
 */
export function etag(options: EtagOptions = {}): Middleware {
  checkOptions("etag", options, ["weak", "maxBytes"]);
  const { weak, maxBytes = 4 * 1024 * 1024 } = options;
  checkFlags("etag", { weak });
  checkCount("etag", "maxBytes", maxBytes);

  const validate = (request: Request, response: Response): Result =>
    whenReady(response.headers.has("etag") ? undefined : inMemoryBody(response), (body) => {
      if (!body || body.size > maxBytes) return weighValidators(request, response);
      const tagged = (tag: string) => withHeaders(response, { etag: `${weak ? "W/" : ""}"${tag}"` });
      return hash(body).then((tag) => weighValidators(request, tagged(tag)));
    });

  return function etag(next) {
    return (request, ctx) => {
      const result = next(request, ctx);
      // For any other method it is too late to check preconditions: the handler has made its change.
      if (!["GET", "HEAD", "QUERY"].includes(request.method)) return result;
      return whenReady(result, (response) => response.status === 200 ? validate(request, response) : response);
    };
  };
}

async function hash(body: InMemoryBody): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", await body.bytes() as BufferSource);
  return btoa(String.fromCharCode(...new Uint8Array(digest, 0, TAG_BYTES)));
}
