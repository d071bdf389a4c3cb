import assert from "node:assert/strict";
import { test } from "node:test";
import { compileErrors, onOneRuntime } from "../../support/compile.ts";

test("reply and Paths have the types of both forms of a codec", onOneRuntime, () => {
  const source = `
    import { type Paths, Router } from "@psijs/psi";
    import { z } from "zod";
    const Price = z.codec(z.string(), z.int(), { decode: Number, encode: String });
    const Order = z.object({ prices: z.array(Price.nullable()), get next() { return Order.optional(); } });
    const Mixed = z.object({ price: Price, size: z.string().transform((text) => text.length) });
    const api = { "GET /": { responses: { 200: Order, 201: Mixed } } };
    new Router().get("/", api["GET /"], (_request, ctx) => {
      ctx.reply(200, { prices: ["1"] });
      // @ts-expect-error: it is neither form
      ctx.reply(200, { prices: [true] });
      // @ts-expect-error: it cannot be encoded
      ctx.reply(201, { price: 1, size: 1 });
      return ctx.reply(200, { prices: [1] });
    });
    type Body<Status extends 200 | 201> = Paths<typeof api>["/"]["get"]["responses"][Status]["content"]["application/json"];
    export const read = (order: Body<200>, mixed: Body<201>): [string | null, number] => [order.prices[0], mixed.price];`;
  assert.equal(compileErrors({ "codecs.ts": source }), "");
});

test("header helpers take any helper's result, and a plain response stays plain", onOneRuntime, () => {
  const source = `import { Router, withHeaders } from "@psijs/psi";
    import { deleteCookie, file, negotiate, setCookie, signedCookie, text, view } from "@psijs/psi/render";
    const [cookie, signed] = [{ name: "a", value: "1" }, signedCookie({ name: "b", secrets: [] })];
    const app = new Router();
    app.get("/a", (_request, ctx) => withHeaders(setCookie(view(ctx, "a", Object.fromEntries(ctx.query)), cookie), {}));
    app.get("/b", (request) => signed.set(deleteCookie(file(request, "a"), cookie), "1"));
    app.get("/c", (request) => signed.delete(negotiate(request, {})));
    app.use((next) => (request, ctx) => withHeaders(next(request, ctx), {}));
    export const plain: Response = [cookie].reduce(setCookie, setCookie(text(""), cookie));
    export const later: Promise<Response> = signed.set(plain, "1");
    export const asBefore: (response: Response, given: typeof cookie) => Response = setCookie;`;
  assert.equal(compileErrors({ "app.ts": source }), "");
});
