/** The ways to serve an app. Most of them replace the global Response, so each needs a process of its own. */
import process from "node:process";

const HONO = { "hono 1": "hono-node-server-1", "hono 2": "@hono/node-server" };
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

/** `global` names whose Response is put in place, `when` is relative to Psi's import, and `server` is who listens. */
export const SETUPS = [
  { server: "testServer" },
  { server: "srvx" },
  ...["before", "after"].flatMap((when) => [
    { server: "srvx", global: "srvx", when },
    ...Object.keys(HONO).flatMap((
      global,
    ) => [{ server: global, global, when }, { server: "testServer", global, when }]),
  ]),
];

export function nameOf({ server, global, when }) {
  return global ? `${server}, with the Response of ${global} put in place ${when} Psi loads` : server;
}

async function replaceResponse(global) {
  if (global === "srvx") globalThis.Response = (await import("srvx/node")).FastResponse;
  else (await import(HONO[global])).getRequestListener(() => {});
}

async function listen(server, app) {
  if (server === "testServer") return (await (await import("@psijs/psi/testing")).testServer(app)).port;
  if (server === "srvx") {
    const { serve } = await import("srvx/node");
    return new URL((await serve({ ...LOOPBACK, fetch: app.fetch, silent: true }).ready()).url).port;
  }
  const { serve } = await import(HONO[server]);
  return new Promise((resolve) => serve({ ...LOOPBACK, fetch: app.fetch }, ({ port }) => resolve(port)));
}

/** Serves what `loadApp` gives, as the JSON in `SETUP` says. Psi must not have been imported yet. */
export async function serveAsSetUp(loadApp) {
  const { server, global, when } = JSON.parse(process.env.SETUP);
  if (process.env.NO_SHORTCUTS) await import("../runner/no_shortcuts.mjs");
  if (when === "before") await replaceResponse(global);
  const app = await loadApp();
  if (when === "after") await replaceResponse(global);
  console.log(`http://127.0.0.1:${await listen(server, app)}`);
}
