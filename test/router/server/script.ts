// The server of these tests. OPTIONS holds its options as JSON, and VERSION names a file that stands for its code.
import cluster from "node:cluster";
import { existsSync, readFileSync } from "node:fs";
import process from "node:process";
import { Router, websocket } from "@psijs/psi";
import { heartbeat, rateLimit } from "@psijs/psi/middleware";
import { sse, text } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { memorySessions, sessions } from "@psijs/psi/session";
import { sleep, until } from "../../support/wait.ts";

const { OPTIONS = "{}", VERSION, USES = "", GATE, BLOCK = "0" } = process.env;
const version = VERSION ? readFileSync(VERSION, "utf8") : "";
if (version === "broken") throw new Error("This version is broken");
// Workers start only once the file that GATE names is there.
if (GATE && cluster.isWorker) {
  console.log(`Booting ${process.pid}`);
  await until(() => existsSync(GATE), 60_000);
}

const app = new Router().use(heartbeat("/ping"));
if (USES.includes("sessions")) app.use(sessions({ store: memorySessions() }));
if (USES.includes("limits")) app.use(rateLimit({ limit: 1000, window: 1000 }));
app.get("/", () => {
  // BLOCK stands for the milliseconds that a handler spends in a synchronous call.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(BLOCK));
  return text(`${process.pid} ${version}`);
});
app.post("/", async (request) => text(String((await request.arrayBuffer()).byteLength)));
app.get("/wait/{ms}", async (_request, ctx) => {
  console.log("Handling");
  await sleep(Number(ctx.params.ms));
  return text("finished");
});
app.get("/events", (_request, ctx) =>
  sse(ctx, async function* () {
    yield { data: "first" };
    await new Promise(() => {});
  }));
app.get("/own-events", () => {
  const body = new ReadableStream({ start: (stream) => stream.enqueue(new TextEncoder().encode("data: first\n\n")) });
  return new Response(body, { headers: { "content-type": "text/event-stream" } });
});
app.get("/socket", websocket({ open: (socket) => socket.send("open") }));
app.get("/cleanup", (_request, ctx) => {
  ctx.onFinish(() => sleep(300).then(() => console.log("Cleaned up")));
  return text("");
});
app.get("/spin", () => {
  console.log(`Spinning ${process.pid}`);
  for (const end = Date.now() + 60_000; Date.now() < end;);
  return text("");
});
app.get("/reject", () => (Promise.reject(new Error("Left behind")), text(`${process.pid}`)));
app.get("/stop", () => (server.stop(), text("")));
const mounted = new Router().get("/socket", websocket({})).get(
  "/events",
  (_request, ctx) =>
    sse(ctx, async function* () {
      yield await new Promise(() => {});
    }),
);
app.mount("/mounted", { fetch: mounted.fetch });

const server = await serve(app, {
  async onStop() {
    if (USES.includes("failing stop")) throw new Error("The database would not close");
    await (USES.includes("endless stop") ? new Promise(() => {}) : sleep(10));
    console.log("Stopped");
  },
  ...JSON.parse(OPTIONS),
});
if (version === "broken later" && cluster.isWorker) throw new Error("This version breaks after serve");
