// One of several processes on one Redis. It uses Bun's own client on Bun, and node-redis elsewhere.
import process from "node:process";
import { Router } from "@psijs/psi";
import { coalesce, everyone, herdGate, rateLimit, throttle } from "@psijs/psi/middleware";
import { testServer } from "@psijs/psi/testing";
import { clients } from "../../../support/redis.ts";
import { patientStore } from "./stores.ts";

const { send } = await (clients.bun ?? clients["node-redis"])(process.env.REDIS_URL);
const store = patientStore(send);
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
console.log((await testServer(app)).url);
