// Gives up on bodies in several ways, and tells at /held how many of their streams are still in memory. Deno only.
import process from "node:process";
import { Router } from "@psijs/psi";
import { bodyLimit, timeout, uploads } from "@psijs/psi/middleware";
import { json, proxy, text } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { sleep } from "../../support/wait.ts";

const streams = [];
const { get } = Object.getOwnPropertyDescriptor(Request.prototype, "body");
Object.defineProperty(Request.prototype, "body", {
  get() {
    const stream = get.call(this);
    if (stream) streams.push(new WeakRef(stream));
    return stream;
  },
});

const app = new Router().get("/held", async () => {
  await sleep(10);
  globalThis.gc();
  return json({ seen: streams.length, held: streams.filter((stream) => stream.deref()).length });
});
const readers = process.env.SERVER === "serve" ? app : app.with(timeout(100));
const read = async (request) => text(await request.text());
readers.post("/context", async (_request, ctx) => text(await ctx.body.text()));
readers.post("/text", read);
readers.with(bodyLimit(1e6)).post("/limited", read);
readers.with(uploads({ dir: process.env.SPOOL }))
  .post("/uploads", async (_request, ctx) => text(`${await ctx.body.form()}`));
readers.mount("/proxy", proxy({ target: process.env.UPSTREAM }));

if (process.env.SERVER === "serve") await serve(app, { bodyTimeout: 100, minBodyRate: 1e6 });
else Deno.serve({ hostname: "127.0.0.1", port: 0 }, app.fetch);
