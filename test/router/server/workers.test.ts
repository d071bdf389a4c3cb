import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { folder } from "../../support/folder.ts";
import { release, runtime, startProgram } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";
import { failureOf, isRunning, openConnection, SCRIPT, startServer, withCluster, workersOf } from "./support.ts";

test("workers share the port, one that dies is replaced, and a stop lets each finish", withCluster, async () => {
  await using server = await startServer({ workers: 2 }, { USES: "limits" });
  const [first] = (await workersOf(server)).keys();
  assert.notEqual(first, server.child.pid);
  process.kill(first, "SIGKILL");
  await server.says(`Worker ${first} ended with SIGKILL, and is being replaced`);
  const workers = [...(await workersOf(server, (pid) => pid !== first)).keys()];

  using pending = openConnection(server, "GET /wait/500 HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await server.says("Handling");
  // A terminal signals every process.
  for (const pid of [...workers, server.child.pid]) process.kill(pid, "SIGINT");
  await pending.has(/finished/);
  assert.equal((await server.exited)[0], 0, server.output());
  const count = (pattern) => server.output().match(pattern).length;
  assert.deepEqual([count(/Listening/g), count(/rate limit.*give it a store/g), count(/Stopped/g)], [1, 1, 3]);
});

test("no worker outlives a primary that is killed, and one that is late fails the stop", withCluster, async () => {
  await using killed = await startServer({ workers: 2 });
  const workers = [...(await workersOf(killed)).keys()];
  killed.signal("SIGKILL");
  await until(() => !workers.some(isRunning));

  await using server = await startServer({ workers: 2, stopTimeout: 300 });
  using _stuck = openConnection(server, "GET /wait/60000 HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await server.says("Handling");
  server.signal("SIGTERM");
  assert.equal((await server.exited)[0], 1);
  assert.match(server.output(), /still open: GET \/wait\/60000/);
});

test("SIGHUP brings new code, and keeps the old workers if that cannot start", withCluster, async () => {
  using dir = folder({ version: "1" });
  await using server = await startServer({ workers: 2 }, { VERSION: dir.path("version") });
  const old = await workersOf(server);
  writeFileSync(dir.path("version"), "broken");
  server.signal("SIGHUP");
  await server.says("Cannot reload, so the old workers go on");
  assert.match(server.output(), /This version is broken/);
  assert.deepEqual([...await workersOf(server)].sort(), [...old].sort());

  writeFileSync(dir.path("version"), "2");
  server.signal("SIGHUP");
  await until(() => server.output().includes("The workers have been replaced"), 30_000);
  const fresh = await workersOf(server);
  assert.deepEqual([[...fresh.values()], [...old.keys()].filter(isRunning)], [["2", "2"], []]);

  writeFileSync(dir.path("version"), "broken");
  for (const pid of fresh.keys()) process.kill(pid, "SIGKILL");
  assert.equal((await server.exited)[0], 1);
  assert.match(server.output(), /No worker is left/);
});

test("a worker's stop() stops them all", withCluster, async () => {
  await using server = await startServer({ workers: 2 });
  await server.get("/stop");
  assert.deepEqual([(await server.exited)[0], server.output().match(/Stopped/g).length], [0, 3]);
});

test("workers refuse sessions in memory, and a port that other workers have", withCluster, async () => {
  await assert.rejects(startServer({ workers: 2 }, { USES: "sessions" }), /give sessions\(\) a store/);
  await using server = await startServer({ workers: "auto" });
  assert.match(
    await failureOf(startServer({ workers: 2, port: server.port })),
    /it is in use; stop what listens there/,
  );
});

if (runtime === "deno") {
  test("Deno is told what workers need", async () => {
    const command = ["deno", "run", "--allow-net", "--allow-env", "--allow-read", SCRIPT];
    const reason = release === "deno 2.5" ? /need Deno 2.9/ : /for workers, run Deno with --allow-run --unstable-net/;
    await assert.rejects(startProgram(command, { env: { OPTIONS: '{"workers":2}' } }), reason);
  });
}
