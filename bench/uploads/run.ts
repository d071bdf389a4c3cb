/** One 1 GB file in a form, from a loopback socket to disk, beside busboy: `npm run bench -- uploads`. Needs Linux. */
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { interleave, printResult } from "../measure.ts";

const BLOCK = randomBytes(1_000_000);
const BLOCKS = 1000;
const MAX_MEGABYTES = 150;
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const BOUNDARY = "----WebKitFormBoundary7MA4YWxkTrZu0gW";
const COMMANDS = { Deno: ["deno", "run", "--allow-all"], Bun: ["bun"], Node: ["node"] };
const SERVER = fileURLToPath(new URL("server.mjs", import.meta.url));

async function upload(port: number): Promise<{ size: number; megabytes: number }> {
  const head = `--${BOUNDARY}\r\nContent-Disposition: form-data; name="film"; filename="film.mp4"\r\n\r\n`;
  const tail = `\r\n--${BOUNDARY}--\r\n`;
  const socket = connect(port, "127.0.0.1");
  socket.write(
    `POST / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n` +
      `Content-Type: multipart/form-data; boundary=${BOUNDARY}\r\n` +
      `Content-Length: ${head.length + BLOCKS * BLOCK.length + tail.length}\r\n\r\n${head}`,
  );
  for (let sent = 0; sent < BLOCKS; sent++) if (!socket.write(BLOCK)) await once(socket, "drain");
  socket.write(tail);
  let answer = "";
  for await (const chunk of socket) answer += chunk;
  return JSON.parse(/\{"size".*\}/.exec(answer)?.[0] ?? JSON.stringify({ answer }));
}

/** Each upload has a new process, so that the peak is its own. */
async function measure([program, ...args]: string[], contestant: string) {
  const folder = mkdtempSync(join(tmpdir(), "psi-bench-"));
  const child = spawn(program, [...args, SERVER, contestant, folder], { stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  try {
    const port = Number(String((await Promise.race([once(child.stdout, "data"), exited]))[0]));
    if (child.exitCode !== null || !(port > 0)) throw new Error(`${contestant} did not listen on ${program}`);
    const start = performance.now();
    const result = await upload(port);
    if (result.size !== BLOCKS * BLOCK.length) throw new Error(`${contestant} gave ${JSON.stringify(result)}`);
    return { speed: result.size / 1000 / (performance.now() - start), peak: result.megabytes };
  } finally {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true });
  }
}

for (const [on, command] of Object.entries(COMMANDS)) {
  const peaks = { Psi: 0, busboy: 0 };
  const run = (contestant: keyof typeof peaks) => async () => {
    const { speed, peak } = await measure(command, contestant);
    peaks[contestant] = Math.max(peaks[contestant], peak);
    return speed;
  };
  const speeds = await interleave({ Psi: run("Psi"), busboy: run("busboy") }, { rounds: ROUNDS, warmUp: 1 });
  printResult({ work: "a 1 GB upload", unit: "MB per second", better: "higher", figures: speeds }, on);
  printResult({ work: "a 1 GB upload", unit: "peak resident MB", better: "lower", figures: peaks }, on);
  if (peaks.Psi > MAX_MEGABYTES) process.exitCode = 1;
}
