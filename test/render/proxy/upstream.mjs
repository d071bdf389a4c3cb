// An upstream that misbehaves as the last segment of the path says. Node runs it, so that it is the same for all.
// `/seen/ID` lists the requests for `/ID/…`. With CERT and KEY set, `/tls` gives the port of its twin.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import process from "node:process";

const OK = "HTTP/1.1 200 OK\r\n";
const WHOLE = `${OK}Content-Length: 5\r\n\r\nwhole`;
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
const say = (text) => (socket) => socket.write(text, "latin1");
const sayAndEnd = (text) => (socket) => socket.end(text);
const sayAndReset = (text) => (socket) => socket.write(text, () => setTimeout(() => reset(socket), 100));
const reset = (socket) => (socket._parent ?? socket).resetAndDestroy();

const RAW = {
  ok: say(WHOLE),
  stall() {},
  drop: (socket) => socket.end(),
  reset,
  stallInHead: say(`${OK}Content-Le`),
  dropInHead: sayAndEnd(`${OK}Content-Le`),
  hints: say(`HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n${WHOLE}`),
  processing(socket) {
    const timer = setInterval(() => socket.write("HTTP/1.1 102 Processing\r\n\r\n"), 50);
    socket.on("close", () => clearInterval(timer));
  },
  switches: say("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n"),
  body204: say("HTTP/1.1 204 No Content\r\nContent-Length: 4\r\n\r\nbody"),
  body205: say("HTTP/1.1 205 Reset Content\r\nContent-Length: 4\r\n\r\nbody"),
  chunks205: say("HTTP/1.1 205 Reset Content\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n"),
  length304: say("HTTP/1.1 304 Not Modified\r\nContent-Length: 4\r\n\r\n"),
  trailers: say(`${CHUNKED}2;a=b\r\nwh\r\n003\r\nole\r\n0\r\nX-Sum: 1\r\n\r\n`),
  untilClose: sayAndEnd("HTTP/1.0 200 OK\r\n\r\nwhole"),
  twoAnswers: say(`${WHOLE}${OK}Content-Length: 5\r\n\r\nstray`),
  async trickle(socket) {
    for (const piece of `${CHUNKED}5\r\nwhole\r\n0\r\n\r\n`.match(/.{1,2}/gs)) {
      await new Promise((resolve) => socket.write(piece, () => setTimeout(resolve, 1)));
    }
  },
  notHttp: say("SSH-2.0-OpenSSH\r\n"),
  status999: say("HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n"),
  controlInHeader: say(`${OK}X-A: a\x01b\r\nContent-Length: 0\r\n\r\n`),
  hugeHead: say(`${OK}${`X-A: ${"a".repeat(1000)}\r\n`.repeat(70)}\r\n`),
  twoLengths: say(`${OK}Content-Length: 5\r\nContent-Length: 4\r\n\r\nwhole`),
  lengthAndChunks: say(`${OK}Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`),
  unknownCoding: say(`${OK}Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n`),
  cutAfterHead: sayAndEnd(`${OK}Content-Length: 9\r\n\r\n`),
  cutLength: sayAndEnd(`${OK}Content-Length: 9\r\n\r\nhalf`),
  cutChunks: sayAndEnd(`${CHUNKED}4\r\nhalf\r\n`),
  badChunk: say(`${CHUNKED}4\r\nhalf\r\nzz\r\n`),
  unendedChunk: say(`${CHUNKED}4\r\nhalfmore\r\n0\r\n\r\n`),
  resetLength: sayAndReset(`${OK}Content-Length: 9\r\n\r\nhalf`),
  resetUntilClose: sayAndReset(`${OK}\r\nhalf`),
  largeUntilClose: sayAndEnd(`HTTP/1.0 200 OK\r\n\r\n${"a".repeat(300_000)}`),
  silentEvents: say(`${OK}Content-Type: text/event-stream\r\nTransfer-Encoding: chunked\r\n\r\n`),
  untyped: say(`${OK}Cache-Control: public, max-age=60\r\nContent-Length: 5\r\n\r\nwhole`),
  flood(socket, entry) {
    const piece = Buffer.alloc(2 ** 20);
    const write = () => socket.write(piece, (error) => error || ++entry.mebibytes === 256 || write());
    entry.mebibytes = 0;
    socket.write(`${OK}Content-Length: ${2 ** 28}\r\n\r\n`, write);
  },
  stallInBody: say(`${CHUNKED}4\r\nhalf\r\n`),
};

const seen = {};
let securePort;

function serve(request, response) {
  const [, id, behaviour] = request.url.split("/");
  if (id === "seen") return response.end(JSON.stringify(seen[behaviour] ?? []));
  if (id === "tls") return response.end(String(securePort));
  const { socket } = request;
  const entry = { behaviour, reused: socket.used === true, whole: false, closed: false };
  (seen[id] ??= []).push(entry);
  socket.used = true;
  socket.on("close", () => entry.closed = true);
  if (behaviour === "early") return response.writeHead(413).end("early");
  const hash = createHash("sha1");
  request.on("data", (chunk) => hash.update(chunk)).on("end", () => {
    entry.whole = true;
    if (behaviour === "hash") response.end(hash.digest("hex"));
    else if (behaviour === "stale") entry.reused ? socket.end() : response.end("whole");
    else if (/^\d+$/.test(behaviour)) response.end(Buffer.alloc(Number(behaviour), "0123456"));
    else RAW[behaviour](socket, entry);
  });
}

async function listen(server) {
  server.keepAliveTimeout = 60_000;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

const { CERT, KEY } = process.env;
if (CERT) securePort = await listen(createSecureServer({ cert: readFileSync(CERT), key: readFileSync(KEY) }, serve));
console.log(`http://127.0.0.1:${await listen(createServer(serve))}`);
