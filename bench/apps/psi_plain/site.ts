/** The site of an app that renders its own pages, and so builds its own Response. */
import { nonceKey } from "../../../dist/middleware/mod.js";
import type { App } from "../contract.ts";
import { site as withRenderer } from "../psi/site.ts";
import { renderList } from "../site_parts.ts";

const HTML = { headers: { "content-type": "text/html; charset=utf-8" } };

export function site(): App {
  return withRenderer(false, undefined, (ctx, _name, data) => {
    return new Response(renderList({ ...data, nonce: ctx.get(nonceKey) }), HTML);
  });
}
