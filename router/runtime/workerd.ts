import { fetchRuntime } from "./fetch.ts";
import { unwrapForServer } from "./native.ts";
import type { Runtime } from "./types.ts";

/**
 * workerd compresses a body by its `Content-Encoding`, unless the response was built to forbid that. Only a header
 * survives every copy and cache on the way out, so this header marks a body that is already encoded. It is never sent.
 */
const ENCODED = "x-psi-encoded";

export function workerdRuntime(): Runtime {
  return {
    ...fetchRuntime,
    responses: {
      ...fetchRuntime.responses,
      encodingHeaders: (coding) => ({ "content-encoding": coding, [ENCODED]: "1" }),
      wasDecoded: ({ headers }) => ["gzip", "br"].includes(headers.get("content-encoding") ?? ""),
    },
    delivery: { ...fetchRuntime.delivery, deliver },
  };
}

function deliver(response: Response): Response {
  if (!response.headers.has(ENCODED)) return unwrapForServer(response);
  const { status, statusText, body } = response;
  const headers = new Headers(response.headers);
  headers.delete(ENCODED);
  return new Response(body, { status, statusText, headers, encodeBody: "manual" } as ResponseInit);
}
