import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import process from "node:process";
import { rawRequest } from "../../support/http.ts";
import { commandFor, exceptOn, release, runtime, spawnProgram, startProgram } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";

export const SCRIPT = "test/router/server/script.ts";

export const WORK_SCRIPT = "test/router/server/work_script.ts";

// Bun 1.3's WebSocket client reports 1001 as 1000.
export const GOING_AWAY = release === "bun 1.3" ? 1000 : 1001;

export function commandOn(name, script = SCRIPT) {
  return commandFor(name, script, name === "deno" ? ["--unstable-net"] : []);
}

export function startOn(name, env, script = SCRIPT) {
  return startProgram(commandOn(name, script), { env });
}

export async function startServer(options = {}, env = {}, script = SCRIPT) {
  const server = await startOn(runtime, { OPTIONS: JSON.stringify(options), ...env }, script);
  return withControls(server, Number(new URL(server.url).port));
}

/** For a server that is tested before it listens. */
export function spawnServer(options, env = {}) {
  const server = spawnProgram(commandOn(runtime), { env: { OPTIONS: JSON.stringify(options), ...env } });
  return withControls(server, options.port);
}

function withControls(server, port) {
  return Object.assign(server, {
    port,
    // Deno's own `child.kill` would report the signal in place of the exit code.
    signal: (name) => process.kill(server.child.pid, name),
    says: (text) => until(() => server.output().includes(text)),
    /** On a connection of its own. */
    get: (path) => rawRequest({ port }, `GET ${path} HTTP/1.1`, "Host: localhost"),
  });
}

/** The process id and version of each of two workers. */
export async function workersOf(server, isWanted = () => true) {
  const seen = new Map();
  await until(async () => {
    const [pid, version] = (await server.get("/").catch(() => ({ body: "" }))).body.split(" ");
    if (pid && isWanted(Number(pid))) seen.set(Number(pid), version);
    return seen.size === 2;
  }, 30_000);
  return seen;
}

/** Sends SIGHUP, and waits until the workers have been replaced `count` times in all. */
export async function reload(server, count = 1) {
  process.kill(server.child.pid, "SIGHUP");
  await until(() => server.output().split("have been replaced").length > count, 60_000);
}

/** What a server printed, that could not start. */
export async function failureOf(starting) {
  const server = await starting.catch((error) => error);
  if (server instanceof Error) return server.message;
  await using _killed = server;
  await until(() => server.child.exitCode === 1);
  return server.output();
}

/** A connection that keeps what it receives. */
export function openConnection({ port }, first = "") {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  const connection = {
    received: "",
    isClosed: false,
    write: (data) => socket.write(data),
    has: (pattern) => until(() => pattern.test(connection.received)),
    /** Sends `piece` every `ms`, at most `count` times. */
    drip(piece, ms, count = Infinity) {
      timer = setInterval(() => count-- > 0 && socket.writable && socket.write(piece), ms);
    },
    [Symbol.dispose]() {
      clearInterval(timer);
      socket.destroy();
    },
  };
  let timer;
  socket.on("data", (data) => connection.received += data).on("close", () => connection.isClosed = true);
  if (first) socket.write(first);
  return connection;
}

/** A connection that sends `first`, and reads nothing until its socket is resumed. */
export function openStalled({ port }, first) {
  const socket = connect(port, "127.0.0.1").on("error", () => {}).pause();
  socket.write(first);
  return Object.assign(socket, { [Symbol.dispose]: () => socket.destroy() });
}

export const get = (path) => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;

export function upgrade(path) {
  return get(path).slice(0, -2) + "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n" +
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
}

/** A client's WebSocket frame of up to 65,535 bytes, with a mask of zeros. `first` has the FIN bit and the opcode. */
export function frame(first, payload) {
  const { length } = payload;
  const size = length < 126 ? [0x80 | length] : [0x80 | 126, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(first, ...size, 0, 0, 0, 0), Buffer.from(payload)]);
}

export async function assertExit(server, code, output) {
  const [exitCode] = await server.exited;
  assert.match(server.output(), output);
  assert.equal(exitCode, code, server.output());
}

/** A process that has ended may wait for a while to be collected. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** Without a length, the body comes in chunks. */
export function postHead(path, length, type = "text/plain") {
  const framing = length === undefined ? "Transfer-Encoding: chunked" : `Content-Length: ${length}`;
  return `POST ${path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${type}\r\n${framing}\r\n\r\n`;
}

export function quietly(options = {}) {
  return { port: 0, onListen() {}, ...options };
}

export const withCluster = process.platform === "linux" || runtime === "node"
  ? exceptOn("deno 2.5", "it has no cluster.fork")
  : { skip: "Deno and Bun balance between workers only on Linux" };
