import { once } from "node:events";
import { WebSocket } from "ws";
import { until } from "./wait.ts";

/** An open WebSocket that collects what it is sent. `closed` gives `[code, reason]`. */
export async function openSocket(url, protocols = []) {
  const socket = new (globalThis.WebSocket ?? WebSocket)(url.replace("http:", "ws:"), protocols);
  socket.binaryType = "arraybuffer";
  const inbox = [];
  socket.addEventListener(
    "message",
    ({ data }) => inbox.push(typeof data === "string" ? data : [...new Uint8Array(data)]),
  );
  const closed = new Promise((resolve) =>
    socket.addEventListener("close", ({ code, reason }) => resolve([code, reason]))
  );
  await once(socket, "open");
  socket.addEventListener("error", () => {});
  return {
    socket,
    closed,
    send: (data) => socket.send(data),
    async next() {
      await until(() => inbox.length > 0);
      return inbox.shift();
    },
  };
}
