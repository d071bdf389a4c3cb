/** Any runtime with the Fetch API. The other runtimes start from this one, and override what they can do better. */
import { crosswsUpgrade } from "./crossws.ts";
import { unwrapForServer } from "./native.ts";
import { isSocketClosed } from "./connection_info.ts";
import { HIDDEN, type Runtime, type TestInfo } from "./types.ts";

export const fetchRuntime: Runtime = {
  requests: {
    urlOf: (request) => request.url,
    adopt: () => undefined,
    header: (request, name) => request.headers.get(name),
  },
  bodies: { read: (request) => request.arrayBuffer().then((buffer) => new Uint8Array(buffer)) },
  clients: {
    hasLeft: (request, server) => isSocketClosed(request, server) ?? request.signal.aborted,
    isDisconnect: (error, request, server) =>
      (error as { code?: string }).code === "ECONNRESET" && isSocketClosed(request, server) === true,
    upgradeFor: (request, server) =>
      crosswsUpgrade(request) ?? refuseUpgrade('serve the app with "crossws/server/node"', server),
  },
  responses: {
    headersOf: (response) => response.headers,
    bodyOf: (response) => response.body === null ? null : HIDDEN,
    encodingHeaders: (coding) => ({ "content-encoding": coding }),
    wasDecoded: (response) => hasOnlyCodings(response, ["gzip", "x-gzip", "br", "deflate"]),
  },
  delivery: {
    checkSendable(response) {
      if (response.bodyUsed || response.status === 0) {
        throw new TypeError("The response cannot be sent: it is a network error, or its body has been read");
      }
    },
    deliver: unwrapForServer,
  },
};

/** Whether the response has a `Content-Encoding`, and each coding in it is one of these. */
export function hasOnlyCodings(response: Response, known: readonly string[]): boolean {
  const codings = response.headers.get("content-encoding")?.toLowerCase().split(",");
  return codings?.every((coding) => known.includes(coding.trim())) ?? false;
}

export function refuseUpgrade(fix: string, server?: unknown): never {
  if ((server as TestInfo | undefined)?.isTestClient) {
    throw new Error(
      "Cannot upgrade this request of testClient to a WebSocket: use its websocket method, or testServer",
    );
  }
  throw new Error(`Cannot upgrade to a WebSocket with this server: ${fix}`);
}

/** The request of @hono/node-server 1 inherits a `bytes` that fails on it. */
export function hasOwnBytes(request: Request): boolean {
  return Object.hasOwn(Object.getPrototypeOf(request), "bytes");
}
