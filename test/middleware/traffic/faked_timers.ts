// Makes requests wait in `shed` under fake timers, and prints their statuses.
import process from "node:process";
import FakeTimers from "@sinonjs/fake-timers";

const { FAKE } = process.env;
const deadline = setTimeout(() => process.exit(1), 20_000);
const toFake = ["setTimeout", "clearTimeout", "setImmediate", "clearImmediate"];
const clock = FakeTimers.install({ toFake: FAKE === "with the clock" ? [...toFake, "performance"] : toFake });
const { Router } = await import("@psijs/psi");
const { shed } = await import("@psijs/psi/middleware");
const app = new Router().use(shed({ maxWait: 1e6 })).get("/", () => Promise.resolve(new Response("ok")));
if (FAKE === "while importing") clock.uninstall();

const statuses = [];
for (let round = 0; round < 2; round++) {
  for (let request = 0; request < 2; request++) {
    statuses.push((await app.fetch(new Request("http://localhost"))).status);
  }
  if (FAKE === "with the clock") clock.jump(60_000);
  else for (const end = performance.now() + 30; performance.now() < end;);
}
if (FAKE !== "while importing") clock.uninstall();
clearTimeout(deadline);
console.log(statuses.join());
