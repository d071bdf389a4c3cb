import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, isAbsolute, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { until } from "./wait.ts";

export const runtime = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

/** Such as `bun 1.3`, for the few tests of what an older runtime prevents. */
export const release = `${runtime} ${process.versions[runtime].split(".", 2).join(".")}`;

/** Test options for a test that one older runtime cannot pass, whatever Psi does. */
export function exceptOn(older, reason) {
  return release === older ? { skip: `${older}: ${reason}` } : {};
}

export const usesShortcuts = !(Symbol.for("psi.noShortcuts") in globalThis);

/** The checkout. */
export const root = fileURLToPath(new URL("../..", import.meta.url));

export function findProgram(name) {
  if (isAbsolute(name)) return name;
  // RUNTIMES is set while the suite runs on other versions.
  const folders = [
    ...process.env.RUNTIMES ? [process.env.RUNTIMES] : [],
    join(root, "node_modules/.bin"),
    ...process.env.PATH.split(delimiter),
    "/usr/sbin",
  ];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Test options that skip when a program is missing. Under CI=true the test runs regardless, and so fails. */
export function needs(program, install = `apt-get install ${program}`) {
  if (findProgram(program) || process.env.CI === "true") return {};
  const skip = `${program} is missing: ${install}`;
  console.warn(`Skipping: ${skip}`);
  return { skip };
}

/** A port below the range that the system hands out, so that no other test gets it by listening on port 0. */
export async function freePort() {
  const port = randomInt(12_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return freePort();
    throw error;
  }
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** The command line that runs a TypeScript file. The runner may have compiled those of test/ for Node. */
export function commandFor(on, script, flags = []) {
  if (on === "deno") return ["deno", "run", "--allow-all", ...flags, script];
  if (on === "bun") return ["bun", ...flags, script];
  const { COMPILED_TESTS } = process.env;
  if (!COMPILED_TESTS || !script.startsWith("test/")) return ["node", "--import", "tsx", ...flags, script];
  return ["node", ...flags, join(COMPILED_TESTS, script.replace(/\.ts$/, ".js"))];
}

export function startScript(on, script, env = {}, flags = []) {
  return startProgram(commandFor(on, script, flags), { env });
}

/** For a script that does not listen. */
export function spawnScript(on, script, env) {
  const [program, ...args] = commandFor(on, script);
  return spawn(findProgram(program), args, { cwd: root, env: { ...process.env, ...env } });
}

/** Runs a script to its end, and gives what it printed. */
export async function runScript(on, script, env = {}) {
  const [program, ...args] = commandFor(on, script);
  const options = { cwd: root, env: { ...process.env, NO_COLOR: "1", ...env } };
  return (await promisify(execFile)(findProgram(program), args, options)).stdout;
}

/** Runs a program, and keeps what it prints. Disposing of the result stops it, with its process group if it is `detached`. */
export function spawnProgram([program, ...args], { cwd = root, env = {}, detached = false } = {}) {
  const child = spawn(findProgram(program), args, {
    cwd,
    detached,
    env: { ...process.env, PORT: "0", NO_COLOR: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const exited = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => output += data);
  return {
    child,
    /** Gives `[code, signal]`. */
    exited,
    output: () => output,
    async [Symbol.asyncDispose]() {
      const isRunning = child.exitCode === null && child.signalCode === null;
      if (detached && isRunning) process.kill(-child.pid, "SIGKILL");
      else child.kill("SIGKILL");
      let isClosed = false;
      exited.finally(() => isClosed = true).catch(() => {});
      // Its output stays open while any of its children runs.
      await until(() => isClosed, 60_000);
    },
  };
}

/** Runs a program until it prints its address on loopback. */
export async function startProgram(command, options) {
  const running = spawnProgram(command, options);
  const { child, exited, output } = running;
  const url = await new Promise((resolve, reject) => {
    let address;
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", () => {
        address ??= /https?:\/\/(?:127\.0\.0\.1|\[::1\]):\d+|(?<=Listening on )unix:.+/.exec(output())?.[0];
        if (address) resolve(address);
      });
    }
    exited.then(() => reject(new Error(`${command.join(" ")} ended before it listened:\n${output()}`)), reject);
  });
  return { ...running, url };
}
