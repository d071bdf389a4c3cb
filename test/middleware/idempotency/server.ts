// Two workers that take an order for as many milliseconds as its path says. FILE is their SQLite file.
import process from "node:process";
import { Router } from "@psijs/psi";
import { idempotency, timeout } from "@psijs/psi/middleware";
import { serve } from "@psijs/psi/serve";
import { sqliteStore } from "@psijs/psi/sqlite";
import { drivers, usualDriver } from "../../support/sqlite.ts";
import { sleep } from "../../support/wait.ts";

const db = new drivers[usualDriver](process.env.FILE);
const once = idempotency({ store: sqliteStore({ db, timeout: 20_000 }), scope: () => "ada" });

const app = new Router().use(once, timeout(300)).post("/{ms}", async (_request, ctx) => {
  console.log(`Charging in ${process.pid}`);
  await sleep(Number(ctx.params.ms));
  return new Response("paid");
});
await serve(app, { workers: 2, onStop: () => db.close() });
