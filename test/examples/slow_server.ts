import { Router } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import { serve } from "../../examples/serve.ts";
import { deferred, sleep } from "../support/wait.ts";

const stopping = deferred();
const app = new Router().get("/", async () => {
  console.log("Handling");
  await stopping.promise;
  await sleep(200);
  return text("finished");
});
await serve(app, { onStop: stopping.resolve });
