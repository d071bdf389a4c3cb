import assert from "node:assert/strict";
import { test } from "node:test";
import { Router, websocket } from "@psijs/psi";
import { testClient } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { runtime } from "../../support/runtime.ts";

const HANDSHAKE = {
  upgrade: "websocket",
  connection: "upgrade",
  "sec-websocket-version": "13",
  "sec-websocket-key": btoa("sixteen bytes ok"),
};
const needsSocket = runtime === "deno" ? { skip: "Deno answers 101 without a socket" } : {};

test("a WebSocket route refuses as usual under testClient, and otherwise names testServer", needsSocket, async () => {
  using errors = captureConsole("error");
  const client = testClient(new Router().get("/", websocket({})), { headers: HANDSHAKE });
  assert.equal((await client.get("/", { headers: { origin: "https://other.test" } })).status, 403);
  assert.equal((await client.get("/")).status, 500);
  assert.match(errors.lines[0], /use its websocket method, or testServer/);
});
