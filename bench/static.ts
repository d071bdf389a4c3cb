/**
 * A 1 KB and a 10 MB file over loopback, beside Hono's static middleware: `npm run bench -- static`.
 * Needs wrk. Hono's core leaves the reading to its caller, so it runs in each form that streams
 * (this runtime's own file API, and @hono/node-server's), and for the small file also with one synchronous read.
 * Psi is compared with the best of them.
 */
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { promisify } from "node:util";
import { serveStatic as serveStaticWithNode } from "@hono/node-server/serve-static";
import { Router } from "../mod.ts";
import { staticFiles } from "../render/mod.ts";
import { testServer } from "../router/testing/mod.ts";
import { Hono } from "hono";
import { serveStatic } from "hono/serve-static";
import { interleave, printResult, runtime } from "./measure.ts";

declare const Bun: {
  file(path: string): Blob & { exists(): Promise<boolean> };
};

const ROUNDS = Number(process.env.ROUNDS || 5);
const FILES = [
  { work: "static file, 1 KB", name: "small.css", size: 1024, connections: 32 },
  {
    work: "static file, 10 MB",
    name: "large.zip",
    size: 10 * 1024 * 1024,
    connections: 4,
  },
];

const root = mkdtempSync(join(tmpdir(), "psi-bench-"));
const isDir = (path: string) => runtime === "Deno" ? Deno.statSync(path).isDirectory : statSync(path).isDirectory();
const honoWith = (getContent: (path: string) => Promise<unknown>) =>
  new Hono().use(
    serveStatic({ root, join, isDir, getContent: getContent as never }),
  );

async function nativeContent(path: string) {
  if (runtime === "Deno") return (await Deno.open(path)).readable;
  const file = Bun.file(path);
  return await file.exists() ? file : null;
}

async function requestsPerSecond(
  url: string,
  connections: number,
): Promise<number> {
  const { stdout } = await promisify(execFile)("wrk", [
    "-t1",
    `-c${connections}`,
    "-d1s",
    url,
  ]);
  if (stdout.includes("Non-2xx")) throw new Error(`${url} failed:\n${stdout}`);
  return Number(/Requests\/sec:\s*(\S+)/.exec(stdout)![1]);
}

async function race(
  { work, name, size, connections }: typeof FILES[number],
): Promise<void> {
  const content = randomBytes(size);
  writeFileSync(join(root, name), content);
  const apps = {
    Psi: new Router().mount("/", staticFiles({ root })),
    "Hono (node-server)": new Hono().use(
      serveStaticWithNode({ root }) as never,
    ),
    ...runtime !== "Node" && { "Hono (native file)": honoWith(nativeContent) },
    ...size <= 1024 &&
      {
        "Hono (one read)": honoWith((path) => Promise.resolve(readFileSync(path))),
      },
  };
  const servers = [];
  const contestants: Record<string, () => Promise<number>> = {};
  for (const [label, app] of Object.entries(apps)) {
    const server = await testServer(app);
    servers.push(server);
    const url = `${server.url}/${name}`;
    if (
      !content.equals(new Uint8Array(await (await fetch(url)).arrayBuffer()))
    ) throw new Error(`${label} is wrong`);
    contestants[label] = () => requestsPerSecond(url, connections);
  }
  const figures = await interleave(contestants, { rounds: ROUNDS, warmUp: 1 });
  printResult({ work, unit: "requests/s", better: "higher", figures });
  for (const server of servers) await server.close();
}

try {
  for (const file of FILES) await race(file);
} finally {
  rmSync(root, { recursive: true });
}
