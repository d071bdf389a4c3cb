/** Sends messages to every client of `/live`, in the way that its argument names. `/send?count=N` sends N in one turn. */
import process from "node:process";
import { Router, type Socket, websocket } from "../../dist/mod.js";
import { createTopics } from "../../dist/middleware/topics/mod.js";
import { noContent, type ServerEvent, sse } from "../../dist/render/mod.js";
import { serve } from "../../dist/router/server/mod.js";

let serial = 0;
/** About 100 bytes of JSON. Clients count the exclamation marks. */
const nextData = () => ({ user: `visitor${++serial % 97}`, text: `!${"word ".repeat(10 + serial % 7)}`, serial });

function sendAll(request: Request, send: (data: object) => unknown): Response {
  for (let count = Number(new URL(request.url).searchParams.get("count")); count > 0; count--) send(nextData());
  return noContent();
}

async function listen(app: Router, send: (data: object) => unknown): Promise<number> {
  app.get("/send", (request) => sendAll(request, send));
  return (await serve(app, { port: 0, hostname: "127.0.0.1", onListen() {} })).port;
}

const topics = createTopics();
const publish = (data: object) => topics.publish("news", data);

const WAYS: Record<string, (app: Router) => number | Promise<number>> = {
  "topics, sse": (app) =>
    listen(app.get("/live", (_request, ctx) => sse(ctx, (signal) => topics.subscribe(["news"], { signal }))), publish),

  "topics, sockets": (app) =>
    listen(app.get("/live", websocket({ open: (socket) => topics.forward(socket, ["news"]) })), publish),

  "sse with a queue for each client"(app) {
    const clients = new Set<(event: ServerEvent) => void>();
    app.get("/live", (_request, ctx) =>
      sse(ctx, async function* (signal) {
        const queue: ServerEvent[] = [];
        let wake = () => {};
        const add = (event: ServerEvent) => (queue.push(event), wake());
        clients.add(add);
        signal.addEventListener("abort", () => (clients.delete(add), wake()));
        while (!signal.aborted) {
          if (queue.length > 0) yield queue.shift()!;
          else await new Promise<void>((resolve) => wake = resolve);
        }
      }));
    return listen(app, (data) => clients.forEach((add) => add({ id: serial, data })));
  },

  /** The least that a write can cost: no framework, no limits, and one chunk for all. */
  "sse as a bare stream"() {
    const streams: ReadableStreamDefaultController[] = [];
    const encode = (text: string) => new TextEncoder().encode(text);
    function fetch(request: Request): Response {
      if (request.url.endsWith("/live")) {
        return new Response(
          new ReadableStream({ start: (stream) => (streams.push(stream), stream.enqueue(encode(":\n\n"))) }),
        );
      }
      let text = "";
      const response = sendAll(request, (data) => text += `id: ${serial}\ndata: ${JSON.stringify(data)}\n\n`);
      const chunk = encode(text);
      for (const stream of streams) stream.enqueue(chunk);
      return response;
    }
    const options = { port: 0, hostname: "127.0.0.1" };
    return "Bun" in globalThis
      ? Bun.serve({ ...options, fetch, idleTimeout: 0 }).port
      : Deno.serve({ ...options, onListen() {} }, fetch).addr.port;
  },

  "a loop over the sockets"(app) {
    const sockets = new Set<Socket>();
    app.get("/live", websocket({ open: (socket) => sockets.add(socket), close: (socket) => sockets.delete(socket) }));
    return listen(app, (data) => {
      const text = JSON.stringify(data);
      for (const socket of sockets) socket.send(text);
    });
  },

  /** The least that it costs to send to each socket, as one must to keep to its pace. */
  "Bun's own corked send"() {
    const sockets: Bun.ServerWebSocket[] = [];
    return Bun.serve({
      port: 0,
      hostname: "127.0.0.1",
      fetch(request, server) {
        if (server.upgrade(request)) return;
        const texts: string[] = [];
        const response = sendAll(request, (data) => texts.push(JSON.stringify(data)));
        for (const socket of sockets) socket.cork(() => texts.forEach((text) => socket.send(text)));
        return response;
      },
      websocket: { open: (socket) => void sockets.push(socket), message() {} },
    }).port;
  },

  "Bun's publish"() {
    const server = Bun.serve({
      port: 0,
      hostname: "127.0.0.1",
      fetch: (request) =>
        server.upgrade(request) ? undefined : sendAll(request, (data) => server.publish("news", JSON.stringify(data))),
      websocket: { open: (socket) => socket.subscribe("news"), message() {} },
    });
    return server.port;
  },
};

console.log(`${await WAYS[process.argv[2]](new Router())}`);
