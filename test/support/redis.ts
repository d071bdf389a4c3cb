import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { startDaemon } from "./daemon.ts";
import { freePort, needs, release, runtime } from "./runtime.ts";
import { until } from "./wait.ts";

/** Test options: `test("…", needsRedis, async () => …)`. */
export const needsRedis = needs("redis-server");

/** Each connects a client and gives `{ send, close }`. */
export const clients = {
  async "node-redis"(url) {
    const { createClient } = await import("redis");
    const client = await createClient({ url, socket: { reconnectStrategy: 50 } }).on("error", () => {}).connect();
    return { send: (args) => client.sendCommand(args), close: () => client.destroy() };
  },
  async ioredis(url) {
    const { Redis } = await import("ioredis");
    // Bun 1.3 may never tell that the server has died during a command.
    const socketTimeout = release === "bun 1.3" ? 3000 : undefined;
    const client = new Redis(url, { lazyConnect: true, retryStrategy: () => 50, socketTimeout }).on("error", () => {});
    await client.connect();
    return { send: ([command, ...args]) => client.call(command, ...args), close: () => client.disconnect() };
  },
  ...runtime === "bun" && {
    async bun(url) {
      const client = new Bun.RedisClient(url);
      await client.connect();
      return { send: ([command, ...args]) => client.send(command, args), close: () => client.close() };
    },
  },
};

/** A disposable, empty redis-server on a free loopback port: `await using redis = await startRedis()`. */
export async function startRedis({ cluster = false } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "psi-redis-"));
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--dir", folder];
  if (cluster) args.push("--cluster-enabled", "yes", "--cluster-port", `${await freePort()}`);
  let daemon = await startDaemon("redis-server", args, port);
  const connections = [];
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    /** Gives a `send` for `redisStore`. The connection closes with the server. */
    async connect(client = "ioredis") {
      const connection = await clients[client](redis.url);
      connections.push(connection);
      return connection.send;
    },
    kill: () => daemon.kill(),
    // On Deno, `child.kill` sends only its first signal.
    freeze: () => process.kill(daemon.child.pid, "SIGSTOP"),
    thaw: () => process.kill(daemon.child.pid, "SIGCONT"),
    /** Comes back on the same port, without its keys and scripts. */
    async restart() {
      await daemon.kill();
      daemon = await startDaemon("redis-server", args, port);
    },
    async [Symbol.asyncDispose]() {
      for (const connection of connections) connection.close();
      await daemon.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  if (cluster) {
    const send = await redis.connect();
    await send(["CLUSTER", "ADDSLOTS", ...Array.from({ length: 16384 }, (_, slot) => `${slot}`)]);
    await until(async () => (await send(["CLUSTER", "INFO"])).includes("cluster_state:ok"));
  }
  return redis;
}
