// Reads bodies more slowly than they come, and then stops. The process must survive.
import { Router } from "@psijs/psi";
import { bodyLimit } from "@psijs/psi/middleware";
import { text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { sleep } from "../../support/wait.ts";

async function readSlowly(request, most) {
  let size = 0;
  for await (const chunk of request.body) {
    if ((size += chunk.length) > most) break;
    await sleep(3);
  }
  return text("Enough", 413);
}

const app = new Router().get("/", () => text("alive"));
for (const size of [100_000, 300_000, 500_000]) {
  app.with(bodyLimit(size)).post(`/limit/${size}`, (request) => readSlowly(request, Infinity));
  app.post(`/handler/${size}`, (request) => readSlowly(request, size));
}
console.log((await testServer(app)).url);
