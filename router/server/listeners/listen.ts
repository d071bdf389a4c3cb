/** Starts the server of whichever runtime this is, or says in one sentence why that cannot be done. */
import { bun, deno } from "../../internal/host.ts";
import type { Fetcher } from "../../types.ts";
import type { Settings } from "../options/settings.ts";
import { type BunServing, listenOnBun } from "./bun.ts";
import { type DenoServing, listenOnDeno } from "./deno.ts";
import { listenOnNode } from "./node.ts";
import type { Listener, Service } from "./types.ts";

export async function listen(app: Fetcher, service: Service): Promise<Listener> {
  const { settings } = service;
  try {
    // With workers, the primary has already removed a stale socket.
    if (settings.path !== undefined && !settings.sharesPort) await removeStaleSocket(settings.path);
    if (deno && settings.path !== undefined && settings.tls) throw new Error("Deno has no TLS on a Unix socket");
    if (deno) return listenOnDeno(deno as DenoServing, service);
    if (bun) return listenOnBun(bun as BunServing, service, (app as { websocket?: object }).websocket);
    return await listenOnNode(service);
  } catch (cause) {
    throw listenError(cause as Error, settings);
  }
}

export function listenError(cause: Error, settings: Settings): Error {
  return new Error(`Cannot listen on ${urlOf(settings, settings.port)}: ${explain(cause, settings)}`, { cause });
}

export function urlOf({ hostname, path, tls }: Settings, port: number): string {
  if (path !== undefined) return `unix:${path}`;
  return `${tls ? "https" : "http"}://${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}

/** A killed process leaves its socket file behind, and nothing can listen there until the file is removed. */
async function removeStaleSocket(path: string): Promise<void> {
  const [fs, net] = await Promise.all([import("node:fs"), import("node:net")]);
  const entry = path.startsWith("\0") ? undefined : fs.lstatSync(path, { throwIfNoEntry: false });
  if (!entry) return;
  if (!entry.isSocket()) throw new Error("a file that is no socket is there; move it, or give another path");
  const refusal = await new Promise<Error | undefined>((resolve) => {
    const socket = net.connect({ path }, () => (socket.destroy(), resolve(undefined))).on("error", resolve);
  });
  if (!refusal) throw Object.assign(new Error(`${path} is in use`), { code: "EADDRINUSE" });
  if (!/ECONNREFUSED|ENOENT/.test(`${(refusal as { code?: string }).code}`)) throw refusal;
  fs.rmSync(path, { force: true });
}

function explain({ name, code, message }: Error & { code?: string }, { path, port }: Settings): string {
  if (name === "NotCapable") {
    return `run Deno with ${path === undefined ? "--allow-net" : "--allow-net, --allow-read and --allow-write"}`;
  }
  if (code === "EACCES" || name === "PermissionDenied") {
    return path === undefined && port < 1024
      ? "this user may not use a port below 1024; set PORT to a higher one"
      : "this user may not listen there; give another address";
  }
  if (code === "EADDRINUSE" || name === "AddrInUse") {
    return `it is in use; stop what listens there, or ${
      path === undefined ? "set PORT to another port" : "give another path"
    }`;
  }
  if (code === "EADDRNOTAVAIL" || code === "ENOTFOUND" || name === "AddrNotAvailable") {
    return "this machine has no such address; set HOST to one that it has, or to 0.0.0.0 for all";
  }
  return message;
}
