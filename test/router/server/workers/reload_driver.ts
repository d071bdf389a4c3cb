// Reloads a server under steady load, and prints what its clients saw. It runs in a network namespace of its own.
import { writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import process from "node:process";
import { inspect } from "node:util";
import { folder } from "../../../support/folder.ts";
import { sleep } from "../../../support/wait.ts";
import { reload, startOn } from "../support.ts";

const RELOADS = Number(process.env.RELOADS ?? 3);
using dir = folder({ version: "0" });
const env = { OPTIONS: '{"workers":2}', VERSION: dir.path("version") };
await using server = await startOn(process.env.RUNTIME, env);

const seen = { answers: 0, failures: [], versions: new Set() };
let isOver = false;
/** `node:http` sends nothing a second time, so a request that is lost shows. */
async function load({ keepAlive = false, size = 0, delay = 0 }) {
  const [agent, body] = [new Agent({ keepAlive }), "a".repeat(size)];
  while (!isOver) {
    await new Promise((resolve) => {
      const fail = ({ message }) => resolve(seen.failures.push(`${message}: ${inspect({ keepAlive, size, delay })}`));
      const sending = request(server.url, { agent, method: body ? "POST" : "GET" }, (response) => {
        let text = "";
        response.on("data", (data) => text += data).on("error", fail).on("end", () => {
          if (response.statusCode !== 200) return fail(new Error(`${response.statusCode}`));
          if (!body) seen.versions.add(text.split(" ")[1]);
          resolve(seen.answers++);
        });
      }).on("error", fail);
      if (delay > 0) setTimeout(() => sending.end(body), delay);
      else sending.end(body);
    });
  }
  agent.destroy();
}
const clients = [
  ...[true, false].flatMap((keepAlive) => [0, 0, 0, 10, 50_000].map((size) => load({ keepAlive, size }))),
  // A distant client's request comes a while after its connection. These leave no moment when none is on its way.
  ...Array.from({ length: 20 }, (_, at) => load({ delay: 20 + at })),
];

for (let version = 1; version <= RELOADS; version++) {
  await sleep(200);
  writeFileSync(env.VERSION, `${version}`);
  await reload(server, version);
}
await sleep(200);
isOver = true;
await Promise.all(clients);
console.log(JSON.stringify({ ...seen, versions: [...seen.versions].sort(), output: server.output() }));
