// `generator.mjs PORT PATH PHASES` sends requests to loopback on a schedule, whether or not earlier ones have been
// answered, and prints a tally per second for each phase. Latency counts from when a request was due, so a generator
// that falls behind cannot hide a delay. npm's loadtest does not keep the top rate on one core.
import { connect } from "node:net";
import process from "node:process";

const TIMELY = 250;
const MAX_CONNECTIONS = 8000;
const CLOSED_LOOP_CLIENTS = 8;

const [port, path, phases] = [Number(process.argv[2]), process.argv[3], JSON.parse(process.argv[4])];
if (!(port > 1024)) throw new Error("Give the server's port");
const REQUEST = `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;
const idle = [];
let connections = 0;

function send(tally, due) {
  let socket = idle.pop();
  while (socket?.destroyed) socket = idle.pop();
  if (!socket) {
    if (connections >= MAX_CONNECTIONS) return;
    connections++;
    socket = connect({ port, host: "127.0.0.1", noDelay: true }).on("error", () => {}).on("close", () => connections--);
    // Each answer is small, and comes in one piece.
    socket.on("data", (data) => {
      const { tally, due } = socket.asked;
      if (data.toString("latin1", 9, 12) !== "200") tally.refused++;
      else if (performance.now() - due <= TIMELY) tally.timely++;
      tally.open--;
      idle.push(socket);
      tally.onAnswer?.();
    });
  }
  tally.open++;
  socket.asked = { tally, due };
  socket.write(REQUEST);
}

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const tallies = [];
let start = performance.now();
for (const [rate, seconds] of phases) {
  const tally = { timely: 0, refused: 0, open: 0 };
  tallies.push(tally);
  const end = start + seconds * 1000;
  if (rate === 0) {
    tally.onAnswer = () => performance.now() < end && send(tally, performance.now());
    while (tally.open < CLOSED_LOOP_CLIENTS) send(tally, performance.now());
    await sleep(end - performance.now());
  }
  for (let due = start; rate > 0 && due < end; await sleep(1)) {
    for (const now = Math.min(performance.now(), end); due <= now; due += 1000 / rate) send(tally, due);
  }
  start = end;
}
await sleep(600);
console.log(
  JSON.stringify(
    tallies.map(({ timely, refused }, index) => ({
      timely: timely / phases[index][1],
      refused: refused / phases[index][1],
    })),
  ),
);
process.exit();
