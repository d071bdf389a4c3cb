/** Chooses the runtime, once. No other module asks which one it is on. */
import { type BunGlobal, bunRuntime } from "./bun.ts";
import { type DenoGlobal, denoRuntime } from "./deno.ts";
import { fetchRuntime } from "./fetch.ts";
import { nodeRuntime } from "./node.ts";
import type { Runtime } from "./types.ts";
import { workerdRuntime } from "./workerd.ts";

const host = globalThis as {
  Deno?: DenoGlobal;
  Bun?: BunGlobal;
  process?: { release?: { name?: string }; versions?: { undici?: string } };
  navigator?: { userAgent?: string };
};

function choose(): Runtime {
  if (host.Deno) return denoRuntime(host.Deno);
  if (host.Bun) return bunRuntime(host.Bun);
  if (host.navigator?.userAgent === "Cloudflare-Workers") return workerdRuntime();
  // Deno is tested for first, because there reading `process` loads its Node layer, which takes longer than all of Psi.
  const { process } = host;
  return process?.release?.name === "node" ? nodeRuntime(parseInt(process.versions?.undici ?? "")) : fetchRuntime;
}

export const runtime: Runtime = choose();
