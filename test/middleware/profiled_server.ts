// The profiler runs in a process of its own: a snapshot of the test runner's heap would take far too long.
import { Router } from "@psijs/psi";
import { bearerAuth } from "@psijs/psi/middleware";
import { profiler } from "@psijs/psi/profiler";
import { testServer } from "@psijs/psi/testing";

function burnCycles() {
  let sum = 0;
  for (let i = 0; i < 20_000_000; i++) sum += Math.sqrt(i);
  return new Response(String(sum));
}

const app = new Router().get("/burn", burnCycles);
app.mount("/debug", profiler({ guard: bearerAuth({ tokens: ["t"] }) }));
console.log((await testServer(app)).url);
