import assert from "node:assert/strict";
import { test } from "node:test";
import { compileErrors, onOneRuntime } from "../../support/compile.ts";

test("ctx.input is typed by the schemas, and mistakes do not compile", onOneRuntime, () => {
  const errors = compileErrors({
    "app.ts": `
      import { type Handler, type Params, Router } from "@psijs/psi";
      import * as v from "valibot";
      import { z } from "zod";

      const app = new Router();
      const ok: Handler = () => new Response();
      const body = z.object({ title: z.string().transform((text) => text.length) });
      const apart: Handler<Params, { body: z.output<typeof body> }> = (_request, ctx) => Response.json(ctx.input.body.title);

      app.post("/{id}", { body, query: v.object({ on: v.boolean() }), onInvalid: (error) => error }, async (_request, ctx) => {
        ctx.input.body.title satisfies number;
        ctx.input.query.on satisfies boolean;
        ctx.input.cookies satisfies undefined;
        ctx.params.id satisfies string;
        (await ctx.body.json(body)).title satisfies number;
        (await ctx.body.form()) satisfies FormData;
        // @ts-expect-error: a misspelt field
        ctx.input.body.titel;
        // @ts-expect-error: unchecked JSON is unknown
        (await ctx.body.json()).title;
        return new Response();
      });
      app.method("PURGE", "/", { body }, (_request, ctx) => Response.json(ctx.input.body.title satisfies number));
      app.put("/", { body }, apart).patch("/", { body, responses: { 200: body, "4XX": "No" } }, ok);
      // @ts-expect-error: the handler needs a body that nothing checks
      app.put("/a", { name: "a" }, apart);
      // @ts-expect-error: a misspelt option
      app.put("/b", { name: "b", boddy: body }, ok);
      // @ts-expect-error: not a schema
      app.put("/c", { body: { title: z.string() } }, ok);
    `,
  });
  assert.equal(errors, "");
});
