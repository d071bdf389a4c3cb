import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { openapi } from "@psijs/psi/docgen";
import { z } from "zod";
import * as mini from "zod/mini";
import { captureConsole } from "../../support/console.ts";
import { call } from "../../support/http.ts";

const ISO = "2024-01-02T03:04:05.000Z";
const dates = { decode: (text) => new Date(text), encode: (date) => date.toISOString() };
const When = z.codec(z.iso.datetime(), z.date(), dates);
const Price = z.codec(z.string(), z.int(), {
  decode: (text) => text * 100,
  encode: (cents) => (cents / 100).toFixed(2),
});
const Order = z.object({ at: When, prices: z.array(Price).default([]) });
const appOf = (schema, value) =>
  new Router().get("/", { responses: { 200: schema } }, (_request, ctx) => ctx.reply(200, value));

test("reply encodes the app's value, and still takes one in its sent form", async () => {
  using _errors = captureConsole("error");
  const Tree = z.object({ at: When, children: z.lazy(() => z.array(Tree)) });
  for (
    const [schema, value, expected] of [
      [Order, { at: new Date(ISO), prices: [1250], secret: 1 }, { at: ISO, prices: ["12.50"] }],
      [Order, { at: ISO, prices: ["12.50"], secret: 1 }, { at: ISO, prices: ["12.50"] }],
      [Order, { at: ISO }, { at: ISO, prices: [] }],
      [Order, { at: 5 }, 500],
      [Tree, { at: new Date(ISO), children: [] }, { at: ISO, children: [] }],
      [mini.nullable(mini.codec(mini.string(), mini.date(), dates)), new Date(ISO), ISO],
      [z.object({ at: When, size: z.string().transform((text) => text.length) }), { at: ISO, size: "ab" }, {
        at: ISO,
        size: 2,
      }],
    ]
  ) {
    const response = await call(appOf(schema, value), "/");
    assert.deepEqual(response.ok ? await response.json() : response.status, expected);
  }
});

test("the document describes what is sent", () => {
  const { responses } = openapi(appOf(z.object({ price: Price })), { title: "t", version: "1" }).paths["/"].get;
  assert.equal(responses[200].content["application/json"].schema.properties.price.type, "string");
});
