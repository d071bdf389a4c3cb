/** Hands a request to another framework, with the mount's prefix taken off its URL. */
import { type Exchange, exchangeOf, UPGRADE_PENDING } from "../context/exchange.ts";
import { replaceRequest } from "../context/replace_request.ts";
import { newResponse } from "../runtime/native.ts";
import type { Fetcher, Handler } from "../types.ts";

export function forwardTo(app: Fetcher): Handler {
  return (request, context) => {
    const ctx = exchangeOf(context);
    const url = new URL(ctx.url);
    url.pathname = ctx.path;
    if (ctx.original.method === "GET" && ctx.original.headers.get("upgrade")?.toLowerCase() === "websocket") {
      return forwardUpgrade(app, url, request.headers, ctx);
    }
    return app.fetch(replaceRequest(request, ctx, { url, method: ctx.method }), ctx.runtime as never);
  };
}

/** A server upgrades only its own request object, so that object is patched with the URL and headers for the app. */
async function forwardUpgrade(app: Fetcher, url: URL, headers: Headers, ctx: Exchange): Promise<Response> {
  const { original } = ctx;
  ctx.handOver();
  // Reading the headers now keeps them available to middleware that reads them after the upgrade.
  void [...headers];
  const before = Object.getOwnPropertyDescriptors(original);
  const shown = { url: url.href, headers };
  for (const [name, value] of Object.entries(shown)) {
    Object.defineProperty(original, name, { value, configurable: true });
  }
  try {
    // On Bun, an app returns nothing once it has upgraded.
    const response = await app.fetch(original, ctx.runtime as never) ?? newResponse(null, { status: 101 });
    if (response.status !== 101 && !("crossws" in response)) return response;
    ctx.switched = response;
    return newResponse(null, { status: UPGRADE_PENDING });
  } finally {
    for (const name of ["url", "headers"] as const) {
      if (before[name]) Object.defineProperty(original, name, before[name]);
      else Reflect.deleteProperty(original, name);
    }
  }
}
