import { connect } from "node:net";
import process from "node:process";
import { rawRequest } from "../../support/http.ts";
import { exceptOn, runtime, startProgram, startScript } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";

export const SCRIPT = "test/router/server/script.ts";

export function startOn(name, env) {
  if (name !== "deno") return startScript(name, SCRIPT, env);
  return startProgram(["deno", "run", "--allow-all", "--unstable-net", SCRIPT], { env });
}

export async function startServer(options = {}, env = {}) {
  const server = await startOn(runtime, { OPTIONS: JSON.stringify(options), ...env });
  const port = Number(new URL(server.url).port);
  return Object.assign(server, {
    port,
    // Deno's own `child.kill` would report the signal in place of the exit code.
    signal: (name) => process.kill(server.child.pid, name),
    says: (text) => until(() => server.output().includes(text)),
    /** On a connection of its own. */
    get: (path) => rawRequest({ port }, `GET ${path} HTTP/1.1`, "Host: localhost"),
  });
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
