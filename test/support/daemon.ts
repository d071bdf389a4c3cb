import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { findProgram } from "./runtime.ts";
import { until } from "./wait.ts";

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect({ port, host: "127.0.0.1" }, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

/** Runs a server program in the foreground until it accepts connections on a loopback port. */
export async function startDaemon(program, args, port, options = {}) {
  const child = spawn(findProgram(program) ?? program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  let failure;
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => output += data);
  const exited = once(child, "close").catch((error) => output += error).then(() => {
    failure = new Error(`${program} ended before it listened:\n${output}`);
  });
  const kill = async (signal = "SIGKILL") => {
    child.kill(signal);
    await exited;
  };
  try {
    await until(() => failure ? Promise.reject(failure) : accepts(port));
  } catch (error) {
    await kill();
    throw error;
  }
  return { child, kill };
}
