// However a request ends, its client is answered or hung up on, nothing stays held, and the log has one true entry.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect } from "node:net";
import { test } from "node:test";
import { nameOf, SETUPS } from "../support/adapters.ts";
import { folder } from "../support/folder.ts";
import { release, runtime, startScript, usesShortcuts } from "../support/runtime.ts";
import { sleep, until } from "../support/wait.ts";

/** The status of each refusal, and how much of the body it needs to see: none, its start or all. */
const REFUSALS = {
  "missing": [404],
  "method": [405],
  "guard": [401],
  "csrf": [403],
  "rate": [429],
  "rule": [415],
  "guard-behind-limit": [401],
  "limit": [413, "start"],
  "limit-piped": [413, "start"],
  "file-size": [413, "start"],
  "file-count": [413, "start"],
  "type": [415],
  "query": [400],
  "schema": [422, "all"],
  "throw": [500],
  "timeout": [504],
  "proxy": [502, "all"],
  "foreign": [418],
  "parts": [422, "start"],
  "cancelled": [422, "start"],
  "released": [303, "start"],
  "unread": [303],
  // Only Deno's private state lets Psi end a stream that the app has locked.
  ...(usesShortcuts || runtime !== "deno") && { "locked": [422, "start"] },
};

/** The size of each body, the share of it that is sent before the answer is due, and whether it is in chunks. */
const BODIES = { unsent: [300e3, 0], half: [600e3, 0.5], large: [6e6, 1], chunked: [600e3, 0.5, true] };

function formOf(size) {
  const head = (name) => `--B\r\nContent-Disposition: form-data; name="${name}"; filename="${name}"\r\n\r\n`;
  return Buffer.from(`${head("a")}1\r\n${head("b")}${"x".repeat(size)}\r\n--B--\r\n`);
}

/** A raw connection, whose requests all carry one id. */
function open(server, id) {
  const socket = connect(new URL(server.url).port, "127.0.0.1");
  const client = { text: "", isClosed: false, socket };
  socket.on("data", (data) => client.text += data.toString("latin1"));
  for (const event of ["error", "end", "close"]) socket.on(event, () => client.isClosed = true);
  return Object.assign(client, {
    statuses: () => [...client.text.matchAll(/HTTP\/1\.1 (\d+)/g)].map((match) => Number(match[1])),
    answered: (count) => until(() => client.isClosed || client.statuses().length >= count),
    write: (bytes) => client.isClosed || socket.write(bytes),
    get: (path, suffix = "") =>
      client.write(`GET /${path} HTTP/1.1\r\nHost: h\r\nX-Request-Id: ${id}${suffix}\r\n\r\n`),
    /** Sends the start of a form, and gives a function that sends the rest. */
    post(path, [size, share, isChunked]) {
      const body = formOf(size);
      const framing = isChunked ? "Transfer-Encoding: chunked" : `Content-Length: ${body.length}`;
      client.write(
        `POST /${path} HTTP/1.1\r\nHost: h\r\nX-Request-Id: ${id}\r\nSec-Fetch-Site: cross-site\r\n` +
          `Content-Type: multipart/form-data; boundary=B\r\n${framing}\r\n\r\n`,
      );
      const send = (bytes) =>
        (isChunked ? [`${bytes.length.toString(16)}\r\n`, bytes, "\r\n"] : [bytes]).map(client.write);
      const cut = Math.floor(body.length * share);
      if (cut > 0) send(body.subarray(0, cut));
      return () => [cut < body.length && send(body.subarray(cut)), isChunked && send(Buffer.alloc(0))];
    },
  });
}

async function start(setup) {
  const spool = folder();
  const env = { SETUP: JSON.stringify(setup), SPOOL: spool.root };
  const server = await startScript(runtime, "test/stack/endings_server.ts", env);
  const state = async () => await (await fetch(`${server.url}/state`)).json();
  return {
    ...server,
    state,
    hasBegun: (id) => until(async () => (await state()).begun.includes(id)),
    async entriesOf(id) {
      let entries;
      await until(async () => (entries = (await state()).log.filter((entry) => entry.id === id)).length > 0);
      return entries;
    },
    async [Symbol.asyncDispose]() {
      await server[Symbol.asyncDispose]();
      spool[Symbol.dispose]();
    },
  };
}

const named = (id, work) => work.catch((error) => assert.fail(`${id}: ${error.message}`));
const isHono = ({ server, when }) => server.startsWith("hono") && when === "after";

for (const setup of SETUPS.filter((one, index) => index === 0 || (runtime === "node" && isHono(one)))) {
  // These servers close a connection whose body is unread: Deno 2.5 at once, the adapter after half a second.
  const mayClose = release === "deno 2.5" || isHono(setup);

  test(`every refusal reaches its client, whose connection goes on, under ${nameOf(setup)}`, async () => {
    await using server = await start(setup);
    const refuse = async (path, [status, needs], state) => {
      const client = open(server, `${path}.${state}`);
      const sendRest = client.post(path, BODIES[state]);
      if (!needs || (needs === "start" && state !== "unsent")) await client.answered(1);
      sendRest();
      await client.answered(1);
      client.get("ok", "again");
      await client.answered(2);
      const expected = [status, 200];
      // Deno closes a connection whose body still has a reader when the answer goes out.
      const closes = mayClose || (runtime === "deno" && ["timeout", "locked"].includes(path));
      assert.deepEqual(client.statuses(), closes ? expected.slice(0, client.statuses().length) : expected);
      client.socket.destroy();
      const entries = await server.entriesOf(`${path}.${state}`);
      assert.deepEqual(entries.map((entry) => [entry.status, entry.aborted]), [[status, false]]);
    };
    for (const [path, refusal] of Object.entries(REFUSALS)) {
      await Promise.all(Object.keys(BODIES).map((state) => named(`${path}, ${state}`, refuse(path, refusal, state))));
    }
    await until(async () => (await server.state()).files.length === 0);
  });

  test(`a client may leave at any stage, under ${nameOf(setup)}`, async () => {
    await using server = await start(setup);
    const [holder, follower] = [open(server, "holder"), open(server, "follower")];
    holder.get("leave/queue");
    await server.hasBegun("holder");
    const posts = ["reading", "piping", "uploading", "relaying"];
    const gets = [
      "upstream",
      "queue",
      "waiting",
      "signal",
      "late-signal",
      "timeout",
      "shared",
      "before-stream",
      "events",
    ];
    const stages = [...posts, ...gets];
    await Promise.all(stages.map(async (stage) => {
      const client = open(server, stage);
      if (posts.includes(stage)) client.post(`leave/${stage}`, BODIES.half);
      else client.get(`leave/${stage}`);
      await (stage === "events" ? client.answered(1) : server.hasBegun(stage));
      if (stage === "shared") follower.get("leave/shared"), await server.hasBegun("follower");
      await sleep(100);
      client.socket.destroy();
    }));
    await server.entriesOf("signal");
    await sleep(300);
    await (await fetch(`${server.url}/release`)).text();

    for (const stage of stages) {
      const entries = await named(stage, server.entriesOf(stage));
      const seen = entries.map((
        { status, aborted, level, stack },
      ) => [stage, status, aborted, level === "error", stack]);
      assert.deepEqual(seen, [[stage, stage === "events" ? 200 : 499, true, false, undefined]]);
      const next = await fetch(`${server.url}/ok`, { headers: { "x-request-id": `${stage}again` } });
      assert.equal(await next.text(), "ok");
    }
    for (const client of [holder, follower]) {
      await client.answered(1);
      assert.deepEqual(client.statuses(), [200]);
      client.socket.destroy();
    }
    await until(async () => (await server.state()).files.length === 0);
    assert.doesNotMatch(server.output(), /"level"/);
  });
}

test("a body that is still being read when the answer starts is left to its reader", async () => {
  await using server = await start(SETUPS[0]);
  const size = formOf(BODIES.half[0]).length;
  // Bun and Deno 2.5 end a request's body with its response.
  for (const path of runtime === "bun" || release === "deno 2.5" ? ["duplex"] : ["duplex", "background"]) {
    const client = open(server, path);
    const sendRest = client.post(path, BODIES.half);
    await client.answered(1);
    await sleep(50);
    sendRest();
    await (path === "duplex" ? until(() => client.text.includes("--B--")) : server.hasBegun(size));
    client.socket.destroy();
  }
});
