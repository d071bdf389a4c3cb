// Refuses requests in every way that Psi can, and has a route for each stage at which a client may leave.
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import process from "node:process";
import { serveAsSetUp } from "../support/adapters.ts";
import { deferred, sleep } from "../support/wait.ts";

const upstreams = [(socket) => socket.destroy(), (socket) => socket.resume()];
const [broken, silent] = await Promise.all(upstreams.map(async (act) => {
  const server = createServer((socket) => act(socket.on("error", () => {}))).listen(0, "127.0.0.1");
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}));

await serveAsSetUp(async () => {
  const { HttpError, Router } = await import("@psijs/psi");
  const m = await import("@psijs/psi/middleware");
  const { json, proxy, redirect, sse, text } = await import("@psijs/psi/render");
  const { z } = await import("zod");

  const dir = process.env.SPOOL;
  const [log, begun] = [[], []];
  const idOf = (request) => request.headers.get("x-request-id");
  const ok = () => text("ok");
  const form = async (_request, ctx) => json([...(await ctx.body.form()).keys()]);
  const bytes = async (_request, ctx) => json((await ctx.body.bytes()).length);
  const piped = (request) => request.body.pipeTo(new WritableStream()).then(ok);
  const afterOneRead = (end, answer) => async (request) => {
    const reader = request.body.getReader();
    await reader.read();
    end(reader);
    return answer();
  };
  const refuse = () => new HttpError(422);
  const gate = deferred();
  const held = () => gate.promise.then(ok);
  const untilAborted = (_request, { signal }) =>
    new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

  const root = new Router();
  root.get("/state", () => json({ log, begun, files: readdirSync(dir) }));
  root.get("/release", () => (gate.resolve(), ok()));
  const app = new Router().use(
    m.requestId(),
    m.logger({ format: "json", write: (line) => log.push(JSON.parse(line)) }),
  );
  app.use((next) => (request, ctx) => (begun.push(idOf(request)), next(request, ctx)));
  // A request that kept its slot would hold up the next one of its client.
  app.use(m.throttle({ limit: 1, backlog: 1, key: (request) => idOf(request).replace(/ ?again$/, "") }));
  app.get("/ok", ok).get("/method", ok);

  app.with(m.bearerAuth({ tokens: ["t"] })).post("/guard", ok);
  app.with(m.csrf()).post("/csrf", ok);
  app.with(m.rateLimit({ limit: 1, window: 1000, cost: 2 })).post("/rate", ok);
  app.with(m.allowContentType("text/csv")).post("/rule", ok);
  app.with(m.bodyLimit(1e9), m.bearerAuth({ tokens: ["t"] })).post("/guard-behind-limit", ok);
  app.with(m.bodyLimit(1000)).post("/limit", bytes);
  app.with(m.bodyLimit(1000)).post("/limit-piped", piped);
  app.with(m.uploads({ dir, maxFileSize: 1000 })).post("/file-size", form);
  app.with(m.uploads({ dir, maxFiles: 1 })).post("/file-count", form);
  app.post("/type", (_request, ctx) => ctx.body.json().then(ok));
  app.post("/query", { query: z.object({ needed: z.string() }) }, ok);
  app.post("/schema", { body: z.object({ needed: z.string() }) }, ok);
  app.post("/throw", () => Promise.reject(new Error("boom")));
  app.with(m.timeout(20)).post("/timeout", (_request, ctx) => ctx.body.bytes().then(() => sleep(2000)).then(ok));
  app.post("/proxy", proxy({ target: broken }));
  app.mount("/foreign", { fetch: () => new Response("no", { status: 418 }) });
  app.post("/parts", async (_request, ctx) => {
    for await (const _part of ctx.body.parts()) return refuse();
  });
  app.post("/cancelled", afterOneRead((reader) => reader.cancel(), refuse));
  app.post("/released", afterOneRead((reader) => reader.releaseLock(), () => redirect("/", 303)));
  app.post("/locked", afterOneRead(() => {}, refuse));
  app.with(m.bodyLimit(1e9)).post("/unread", () => redirect("/", 303));

  app.post("/leave/reading", bytes).post("/leave/piping", piped);
  app.with(m.uploads({ dir })).post("/leave/uploading", form);
  app.post("/leave/relaying", proxy({ target: silent })).get("/leave/upstream", proxy({ target: silent }));
  app.with(m.throttle({ limit: 1, backlog: 1 })).get("/leave/queue", held);
  app.get("/leave/waiting", held).get("/leave/signal", untilAborted);
  app.get("/leave/late-signal", (_request, ctx) => held().then(() => ctx.signal.throwIfAborted() ?? ok()));
  app.with(m.timeout(60_000)).get("/leave/timeout", untilAborted);
  app.with(m.coalesce()).get("/leave/shared", held);
  app.get("/leave/before-stream", () => held().then(() => new Response(new ReadableStream())));
  app.get("/leave/events", (_request, ctx) => sse(ctx, () => new ReadableStream()));

  app.post("/background", (request) => {
    request.arrayBuffer().then(({ byteLength }) => begun.push(byteLength), () => begun.push("failed"));
    return text("accepted", 202);
  });
  app.post("/duplex", (request) => new Response(request.body));
  return root.mount("/", app);
});
