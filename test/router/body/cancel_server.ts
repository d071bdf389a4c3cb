// Reads bodies more slowly than they come, and then stops. The process must survive.
import { serveAsSetUp } from "../../support/adapters.ts";
import { sleep } from "../../support/wait.ts";

async function readSlowly(request, most) {
  let size = 0;
  for await (const chunk of request.body) {
    if ((size += chunk.length) > most) break;
    await sleep(3);
  }
  return new Response("Enough", { status: 413 });
}

await serveAsSetUp(async () => {
  const [{ Router }, { bodyLimit }] = await Promise.all([import("@psijs/psi"), import("@psijs/psi/middleware")]);
  const app = new Router().get("/", () => new Response("alive"));
  for (const size of [100_000, 300_000, 500_000]) {
    app.with(bodyLimit(size)).post(`/limit/${size}`, (request) => readSlowly(request, Infinity));
    app.post(`/handler/${size}`, (request) => readSlowly(request, size));
  }
  return app;
});
