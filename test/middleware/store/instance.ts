// One of several processes on one database. Each uses its runtime's own client, if that has one.
import process from "node:process";
import { Router } from "@psijs/psi";
import { coalesce, everyone, herdGate, rateLimit, throttle } from "@psijs/psi/middleware";
import { sessions } from "@psijs/psi/session";
import { sqliteStore } from "@psijs/psi/sqlite";
import { testServer } from "@psijs/psi/testing";
import { clients } from "../../support/redis.ts";
import { drivers, usualDriver } from "../../support/sqlite.ts";
import { patientStore } from "./redis/stores.ts";

const { REDIS_URL, SQLITE_FILE, RECIPE } = process.env;

async function openStore() {
  if (REDIS_URL) return patientStore((await (clients.bun ?? clients["node-redis"])(REDIS_URL)).send);
  if (RECIPE) return (await import(RECIPE)).store;
  return sqliteStore({ db: new drivers[usualDriver](SQLITE_FILE), timeout: 20_000, onOutage: "deny" });
}

const store = await openStore();
const backend = () => fetch(process.env.BACKEND_URL);

let arrived = 0;
const app = new Router();
const counted = app.with((next) => (request, ctx) => (arrived++, next(request, ctx)));
app.get("/arrived", () => Response.json(arrived));
counted.with(coalesce({ store })).get("/coalesced", backend);
counted.with(herdGate({ store, burst: 0, timeout: 60_000 })).get("/gated", backend);
counted.with(throttle({ limit: 5, store })).get("/throttled", backend);
for (const algorithm of process.env.ALGORITHMS.split(",")) {
  const limiting = rateLimit({ limit: 25, window: 365 * 86_400_000, algorithm, key: everyone(), store });
  app.with(limiting).get(`/${algorithm}`, () => new Response("ok"));
}
const session = sessions({ store });
app.with(session).get("/session/{key}", (_request, ctx) => {
  const own = ctx.get(session);
  own.set(ctx.params.key, true);
  return Response.json(ctx.query.getAll("has").filter((key) => own.get(key)).length);
});
console.log((await testServer(app)).url);
