/** What topics cost: for each delivery to 1,000 clients, for each of 10,000 clients, and from one worker to another. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { folder } from "../../test/support/folder.ts";
import { startRedis } from "../../test/support/redis.ts";
import { interleave } from "../measure.ts";
import { residentMemory, type Runtime, startHelper, startProcessorClock, startServer } from "../processes.ts";

const UPGRADE = "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n" +
  "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";

/** A server with its clients. */
async function startAudience(runtime: Runtime, way: string) {
  const { child, port } = await startServer(runtime, "topics/server.ts", null, way);
  const sockets: Socket[] = [];
  let [missing, onAll] = [0, () => {}];

  function count(data: Buffer): void {
    for (let at = -1; (at = data.indexOf("!", at + 1)) !== -1;) if (--missing === 0) onAll();
  }
  async function join(): Promise<void> {
    const socket = connect(port, "127.0.0.1");
    sockets.push(socket);
    socket.write(`GET /live HTTP/1.1\r\nHost: localhost\r\n${way.includes("sse") ? "" : UPGRADE}\r\n`);
    await once(socket.on("data", count), "data");
  }
  return {
    child,
    async growTo(clients: number) {
      while (sockets.length < clients) await Promise.all(Array.from({ length: 100 }, join));
      await sleep(200);
    },
    async send(messages: number) {
      missing = messages * sockets.length;
      const delivered = new Promise<void>((resolve) => onAll = resolve);
      await Promise.all([fetch(`http://127.0.0.1:${port}/send?count=${messages}`), delivered]);
    },
    [Symbol.dispose]() {
      for (const socket of sockets) socket.destroy();
      child.kill("SIGKILL");
    },
  };
}

async function fanOut(runtime: Runtime, ours: string, rival: string, rounds: number): Promise<void> {
  using first = await startAudience(runtime, ours);
  using second = await startAudience(runtime, rival);
  await first.growTo(1000);
  await second.growTo(1000);
  for (const [messages, turns] of [[1, 20], [10, 8]]) {
    const sampler = ({ child, send }: typeof first) => async () => {
      const elapsed = startProcessorClock(child);
      for (let turn = 0; turn < turns; turn++) await send(messages);
      return elapsed() * 1e6 / (turns * messages * 1000);
    };
    const { own, other } = await interleave({ own: sampler(first), other: sampler(second) }, { rounds, warmUp: 2 });
    const figures = `${own.toFixed(1)}; ${rival} ${other.toFixed(1)} | ${(own / other).toFixed(2)}x the time`;
    console.log(`${runtime} | ${ours}, ${messages} a turn | µs per delivery | ${figures}`);
  }
}

async function memory(runtime: Runtime, way: string): Promise<void> {
  using audience = await startAudience(runtime, way);
  const residentAt = async (clients: number) => {
    await audience.growTo(clients);
    await audience.send(1);
    await sleep(1500);
    return residentMemory(audience.child);
  };
  const [few, many] = [await residentAt(1000), await residentAt(10_000)];
  console.log(
    `${runtime} | ${way}, 10,000 clients | resident KB for each | ${((many - few) * 1024 / 9000).toFixed(1)}`,
  );
}

async function delay(runtime: Runtime, name: string, address: string): Promise<void> {
  const subscriber = startHelper(runtime, "topics/worker.ts", "subscriber", address);
  const lines = createInterface(subscriber.stdout)[Symbol.asyncIterator]();
  await lines.next();
  startHelper(runtime, "topics/worker.ts", "publisher", address);
  const delays: number[] = JSON.parse((await lines.next()).value).sort((a: number, b: number) => a - b);
  const [median, p99] = [0.5, 0.99].map((share) => delays[Math.floor(share * delays.length)]);
  console.log(`${runtime} | from one worker to another, on ${name} | ms | median ${median}, p99 ${p99}`);
}

export async function printTopics(runtime: Runtime, rounds: number, wanted: (work: string) => boolean): Promise<void> {
  const pairs = [
    ["topics, sse", "sse with a queue for each client"],
    ["topics, sse", "sse as a bare stream"],
    ["topics, sockets", runtime === "Bun" ? "Bun's publish" : "a loop over the sockets"],
    ...runtime === "Bun" ? [["topics, sockets", "Bun's own corked send"]] : [],
  ];
  for (const [ours, rival] of pairs) if (wanted(`fan-out of ${ours}`)) await fanOut(runtime, ours, rival, rounds);
  if (wanted("memory")) { for (const way of new Set(pairs.flat())) await memory(runtime, way); }
  if (!wanted("delay")) return;
  using dir = folder();
  await delay(runtime, "SQLite", dir.path("topics.db"));
  await using redis = await startRedis();
  await delay(runtime, "Redis", redis.url);
}
