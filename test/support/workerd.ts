import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, startProgram } from "./runtime.ts";
import { until } from "./wait.ts";

/** Serves the first of `modules` on loopback, with no Node compatibility and no way out to the network. */
export async function startWorker(cwd, modules) {
  const port = await freePort();
  const main = `export { default } from "./${modules[0]}"; console.log("http://127.0.0.1:${port}");`;
  writeFileSync(join(cwd, "worker.js"), main);
  writeFileSync(
    join(cwd, "config.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "internet", network = (allow = [])), (name = "main", worker = (
        compatibilityDate = "2025-01-01",
        modules = [${["worker.js", ...modules].map((file) => `(name = "${file}", esModule = embed "${file}")`)}],
      ))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", service = "main")],
    );`,
  );
  const server = await startProgram(["workerd", "serve", "config.capnp"], { cwd });
  await until(() => fetch(server.url).catch(() => false));
  return server;
}
