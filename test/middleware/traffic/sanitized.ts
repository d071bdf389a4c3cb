// A user's tests, under the leak checks of `deno test`.
import assert from "node:assert/strict";
import { Router } from "@psijs/psi";
import { shed } from "@psijs/psi/middleware";
import { proxy } from "@psijs/psi/render";
import { testClient, testServer } from "@psijs/psi/testing";

const checks = { sanitizeOps: true, sanitizeResources: true };

Deno.test("shed", checks, async () => {
  let time = 0;
  const app = new Router().use(shed({ backlog: 1, now: () => time += 20 })).get("/", () => new Response(null));
  const answers = await Promise.all([1, 2, 3].map(() => app.fetch(new Request("http://localhost"))));
  assert.deepEqual(answers.map(({ status }) => status), [200, 503, 200]);
});

Deno.test("proxy", checks, async () => {
  await using upstream = await testServer({ fetch: () => new Response("ok") });
  const client = testClient(new Router().mount("/", proxy({ target: upstream.url })));
  assert.equal(await (await client.get("/")).text(), "ok");
});
