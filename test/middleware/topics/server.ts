// Two workers with a feed and a socket behind a login. STORE is a Redis URL or a SQLite file, or missing.
import process from "node:process";
import { Router, websocket } from "@psijs/psi";
import { noContent, sse, text } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { sessions } from "@psijs/psi/session";
import { sqliteStore } from "@psijs/psi/sqlite";
import { createTopics } from "@psijs/psi/topics";
import { clients } from "../../support/redis.ts";
import { drivers, usualDriver } from "../../support/sqlite.ts";
import { patientStore } from "../store/redis/stores.ts";

const { STORE } = process.env;
const store = STORE?.startsWith("redis:")
  ? patientStore((await clients.ioredis(STORE)).send)
  : STORE && sqliteStore({ db: new drivers[usualDriver](STORE), timeout: 20_000 });
const topics = createTopics({ store });
const session = sessions(store ? { store } : { secrets: ["s".repeat(32)] });

const app = new Router().use(session);
app.get("/", () => text(`${process.pid}`));
app.post("/login", (_request, ctx) => (ctx.get(session).login("ada"), noContent()));
app.post("/logout", (_request, ctx) => (ctx.get(session).logout(), noContent()));
app.post("/publish/{n}", (_request, ctx) => {
  // Work that is left behind must be stored too, through a reload.
  ctx.waitUntil(() => topics.publish("numbers", `later ${ctx.params.n}`));
  return topics.publish("numbers", ctx.params.n + " ".repeat(500)).then(() => noContent());
});
app.with(session.required())
  .get("/feed", (_request, ctx) => sse(ctx, (signal, after) => topics.subscribe(["numbers"], { after, signal })))
  .get(
    "/socket",
    websocket({
      open: (socket, ctx) => topics.forward(socket, ["numbers"], { after: ctx.query.get("after") }),
    }),
  );

await serve(app, { workers: 2, onStop: () => console.log("Stopped") });
