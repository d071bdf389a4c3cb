import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, startProgram } from "./runtime.ts";
import { until } from "./wait.ts";

/** Serves the first of `modules` on loopback, with no way out but to `upstream`, a server that gets every `fetch`. */
export async function startWorker(cwd, modules, { flags = [], upstream } = {}) {
  const outside = upstream
    ? `external = (address = "127.0.0.1:${upstream.port}", http = ())`
    : "network = (allow = [])";
  const port = await freePort();
  const main = `export { default } from "./${modules[0]}"; console.log("http://127.0.0.1:${port}");`;
  writeFileSync(join(cwd, "worker.js"), main);
  writeFileSync(
    join(cwd, "config.capnp"),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "internet", ${outside}), (name = "main", worker = (
        compatibilityDate = "2025-01-01",
        compatibilityFlags = ${JSON.stringify(flags)},
        modules = [${["worker.js", ...modules].map((file) => `(name = "${file}", esModule = embed "${file}")`)}],
      ))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", service = "main")],
    );`,
  );
  const server = await startProgram(["workerd", "serve", "config.capnp"], { cwd });
  await until(() => fetch(server.url).catch(() => false));
  return server;
}
