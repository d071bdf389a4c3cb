// What clients see while SIGHUP replaces the workers.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { promisify } from "node:util";
import { commandFor, findProgram, needs, root, runtime, startProgram } from "../../../support/runtime.ts";
import { openSocket } from "../../../support/socket.ts";
import { sleep, until } from "../../../support/wait.ts";
import { get, GOING_AWAY, openConnection, postHead, reload, SCRIPT, startServer, withCluster } from "../support.ts";

const withNamespace = { ...needs("ip", "apt-get install iproute2"), ...needs("unshare"), ...withCluster };
const withBusyLoop = runtime === "bun"
  ? { skip: "Bun runs no timer while it has connections to accept" }
  : withNamespace;

async function assertLosslessReloads(variables = {}) {
  const setUp = `${findProgram("ip")} link set lo up && echo 1 > /proc/sys/net/ipv4/tcp_migrate_req`;
  const script = `${setUp} && exec ${commandFor("node", "test/router/server/workers/reload_driver.ts").join(" ")}`;
  const options = { cwd: root, timeout: 100_000, env: { ...process.env, RUNTIME: runtime, ...variables } };
  const { stdout } = await promisify(execFile)("unshare", ["--map-root-user", "--net", "sh", "-c", script], options);
  const { answers, failures, versions, output } = JSON.parse(stdout);
  assert.deepEqual([failures, versions], [[], ["0", "1", "2", "3"]], `${failures}\n${output}`);
  assert.ok(answers > 100, output);
  assert.doesNotMatch(output, /tcp_migrate_req|Cannot|ended with/);
}

/** Returns a connection to each of two workers, on which `request` has been sent. */
async function sendToEachWorker(server, request) {
  const byPid = new Map();
  await until(async () => {
    const connection = openConnection(server, get("/"));
    const answer = /\r\n(\d+) (?:\r\n0\r\n\r\n)?$/;
    await connection.has(answer);
    const [, pid] = answer.exec(connection.received);
    byPid.get(pid)?.[Symbol.dispose]();
    return byPid.set(pid, Object.assign(connection, { received: "" })).size === 2;
  }, 30_000);
  for (const connection of byPid.values()) connection.write(request);
  return [...byPid.values()];
}

test("a reload under steady load loses no request", withNamespace, () => assertLosslessReloads());

test("a reload loses no request of handlers that block, over IPv6 if there is any", withBusyLoop, async () => {
  await assertLosslessReloads({ BLOCK: "120", ...existsSync("/proc/net/if_inet6") && { HOST: "::1" } });
});

test("an old worker ends its streams and WebSockets, and waits for its uploads", withCluster, async () => {
  await using server = await startServer({ workers: 2 });
  const streams = await sendToEachWorker(server, get("/events"));
  const uploads = await sendToEachWorker(server, postHead("/", 4) + "ab");
  const { closed } = await openSocket(`${server.url}/socket`);
  const hasEnded = ({ received }) => received.endsWith("0\r\n\r\n");
  await Promise.all(streams.map((stream) => stream.has(/data: first/)));

  const reloading = reload(server);
  await until(() => streams.some(hasEnded), 30_000);
  await sleep(200);
  for (const upload of uploads) upload.write("cd");
  await Promise.all([reloading, ...uploads.map((upload) => upload.has(/^HTTP\/1.1 200[^]*\r\n4\b/))]);
  assert.deepEqual([streams.map(hasEnded), (await closed)[0]], [[true, true], GOING_AWAY]);
  assert.doesNotMatch(server.output(), /Cannot|ended with/);
  for (const connection of [...streams, ...uploads]) connection[Symbol.dispose]();
});

test("an old worker cuts an upload at stopTimeout, and names it", withCluster, async () => {
  await using server = await startServer({ workers: 2, stopTimeout: 300 });
  using stuck = openConnection(server, postHead("/", 4) + "ab");
  await reload(server);
  await until(() => stuck.isClosed);
  await server.says("ended with 1 as it was being replaced");
  assert.match(server.output(), /still open: POST \//);
  assert.doesNotMatch(server.output(), /Uncaught|not handled/);
});

if (runtime === "deno") {
  test("a worker that Deno denies FFI says what that risks, and is still replaced", withCluster, async () => {
    const command = commandFor("deno", SCRIPT, ["--unstable-net", "--deny-ffi"]);
    await using server = await startProgram(command, { env: { OPTIONS: '{"workers":2}' } });
    await reload(server);
    assert.match(server.output(), /may lose a request[^]*--allow-all/);
    assert.doesNotMatch(server.output(), /ended with/);
  });
}
