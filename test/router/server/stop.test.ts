import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { serve } from "@psijs/psi/serve";
import { openSocket } from "../../support/socket.ts";
import { deferred, sleep, until } from "../../support/wait.ts";
import { assertExit, get, GOING_AWAY, openConnection, postHead, quietly, startServer, withCluster } from "./support.ts";

async function stopsUnderWay(workers) {
  await using server = await startServer({ workers });
  const streams = await Promise.all(
    ["/events", "/own-events", "/mounted/events"].map((path) => fetch(server.url + path)),
  );
  const sockets = await Promise.all(["/socket", "/mounted/socket"].map((path) => openSocket(server.url + path)));
  using small = openConnection(server, postHead("/", 4) + "ab");
  using large = openConnection(server, postHead("/", 100_000) + "a".repeat(50_000));
  using slow = openConnection(server, get("/wait/700"));
  await server.says("Handling");
  await server.get("/cleanup");
  server.signal("SIGTERM");

  const texts = await Promise.all(streams.map((stream) => stream.text()));
  assert.deepEqual(texts.map((text) => text.includes("data: first\n\n")), [true, true, false]);
  assert.deepEqual((await Promise.all(sockets.map(({ closed }) => closed))).map(([code]) => code), [
    GOING_AWAY,
    GOING_AWAY,
  ]);
  await sleep(200);
  small.write("cd");
  large.write("a".repeat(50_000));
  await Promise.all([
    small.has(/^HTTP\/1.1 200[^]*\b4\b/),
    large.has(/^HTTP\/1.1 200[^]*100000/),
    slow.has(/finished/),
  ]);
  assert.match(slow.received, /connection: close/i);
  await assertExit(server, 0, /Cleaned up\n(?:Stopped\n)+$/);
}

test("a stop ends event streams and WebSockets, and lets all other work finish", () => stopsUnderWay(1));
test("so does the stop of workers", withCluster, () => stopsUnderWay(2));

test("idle and unused connections hold nothing up", async () => {
  await using server = await startServer({ stopTimeout: 60_000 });
  using _unused = openConnection(server);
  using idle = openConnection(server, get("/ping"));
  await idle.has(/^HTTP\/1.1 200/);
  server.signal("SIGINT");
  await server.says("Stopped");
  await assertExit(server, 0, /Stopped\n$/);
});

test("during stopDelay the heartbeat fails, and everything else is served", async () => {
  await using server = await startServer({ stopDelay: 2000 });
  const socket = await openSocket(`${server.url}/socket`);
  assert.equal((await server.get("/ping")).status, 200);
  server.signal("SIGTERM");
  await until(async () => (await server.get("/ping")).status === 503);
  assert.deepEqual([(await server.get("/")).status, socket.socket.readyState], [200, 1]);
  assert.equal((await socket.closed)[0], GOING_AWAY);
  await assertExit(server, 0, /Stopped\n$/);
});

test("at stopTimeout the process exits with 1, and names what was open", async () => {
  await using server = await startServer({ stopTimeout: 300 });
  using _stuck = openConnection(server, get("/wait/60000?token=secret"));
  await server.says("Handling");
  server.signal("SIGTERM");
  await assertExit(server, 1, /Stopped\n[^]*after 300 ms, this was still open: GET \/wait\/60000\n/);
});

test("an onStop that fails or never ends gives 1 too", async () => {
  for (const [uses, output] of [["failing stop", /would not close/], ["endless stop", /still open: onStop/]]) {
    await using server = await startServer({ stopTimeout: 500 }, { USES: uses });
    server.signal("SIGTERM");
    await assertExit(server, 1, output);
  }
});

test("a second signal forces, unless it is the echo of the first", async () => {
  for (const [pause, wait, code, output] of [[5, 1000, 0, /Stopped\n$/], [700, 60_000, 1, /A second SIGINT/]]) {
    await using server = await startServer({ stopTimeout: 60_000 });
    using _pending = openConnection(server, get(`/wait/${wait}`));
    await server.says("Handling");
    server.signal("SIGINT");
    await sleep(pause);
    server.signal("SIGINT");
    await assertExit(server, code, output);
  }
});

test("stop() does the same once, and leaves the process to end by itself", async () => {
  const [steps, arrived, release] = [[], deferred(), deferred()];
  const app = new Router().get("/", async () => {
    arrived.resolve();
    await release.promise;
    steps.push("answered");
    return new Response("late");
  });
  const server = await serve(app, quietly({ onStop: () => steps.push("onStop") }));
  const pending = fetch(server.url);
  await arrived.promise;
  const stops = [server.stop(), server.stop()];
  setTimeout(release.resolve, 100);
  assert.equal(await (await pending).text(), "late");
  await Promise.all(stops);
  assert.deepEqual(steps, ["answered", "onStop"]);
  await assert.rejects(fetch(server.url));

  await using script = await startServer();
  await script.get("/stop");
  await assertExit(script, 0, /Stopped\n$/);
});
