import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Router } from "@psijs/psi";
import { negotiate, text } from "@psijs/psi/render";
import { answer } from "../support/http.ts";

const offers = { "text/html": () => text("html"), "application/json": () => text("json") };
const app = new Router().get("/", (request) => negotiate(request, offers));

test("any Accept header gets an offer or a 406, and never one that it refuses by name", async () => {
  const unit = fc.constantFrom(
    "text/html",
    "application/json",
    "*/*",
    "text/*",
    ...',;="\\ /*',
    ";q=",
    "0",
    ".5",
    "1e9",
  );
  await fc.assert(
    fc.asyncProperty(fc.string({ unit, maxLength: 20 }), async (accept) => {
      assert.ok([200, 406].includes((await answer(app, "/", { headers: { accept } }))[0]));
      assert.notEqual((await answer(app, "/", { headers: { accept: `text/html;q=0,${accept}` } }))[1], "html");
    }),
    { seed: 8, numRuns: 300 },
  );
});
