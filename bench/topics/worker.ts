/** `worker.ts ROLE STORE`: one worker publishes the time, and the other prints how long each message took. */
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { redisStore } from "../../dist/middleware/store/redis/mod.js";
import { sqliteStore } from "../../dist/middleware/store/sqlite/mod.js";
import { createTopics } from "../../dist/middleware/topics/mod.js";
import { clients } from "../../test/support/redis.ts";

const MESSAGES = 1000;

const [role, address] = process.argv.slice(2);
const store = address.startsWith("redis:")
  ? redisStore({ send: (await clients.ioredis(address)).send })
  : sqliteStore({ db: new (process.getBuiltinModule("node:sqlite").DatabaseSync)(address) });
const topics = createTopics<{ sent: number; text: string }>({ store });

if (role === "publisher") {
  for (let count = 0; count < MESSAGES; count++) {
    await topics.publish("times", { sent: Date.now(), text: "word ".repeat(15) });
    await sleep(Math.random() * 10);
  }
} else {
  const delays = [];
  for await (const { data } of topics.subscribe(["times"])) {
    if (data && delays.push(Date.now() - data.sent) === MESSAGES) break;
    if (!data && delays.length === 0) console.log("ready");
  }
  console.log(JSON.stringify(delays));
}
process.exit();
