import type * as asyncHooks from "node:async_hooks";
import type * as buffer from "node:buffer";
import type * as crypto from "node:crypto";
import type * as fs from "node:fs";
import type * as https from "node:https";
import type * as net from "node:net";
import type * as os from "node:os";
import type * as path from "node:path";
import type process from "node:process";
import type * as timers from "node:timers";
import type * as tls from "node:tls";
import type * as url from "node:url";
import type * as zlib from "node:zlib";

interface Builtins {
  async_hooks: typeof asyncHooks;
  buffer: typeof buffer;
  crypto: typeof crypto;
  fs: typeof fs;
  https: typeof https;
  net: typeof net;
  os: typeof os;
  path: typeof path;
  process: typeof process;
  timers: typeof timers;
  tls: typeof tls;
  url: typeof url;
  zlib: typeof zlib;
}

const loaded: Partial<Builtins> = {};

/** A `node:` module, if this platform has it. It is loaded at its first use, which can take tens of milliseconds. */
export function builtinIfAny<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  const host = globalThis as { process?: { getBuiltinModule?(id: string): unknown } };
  return loaded[name] ??= host.process?.getBuiltinModule?.(`node:${name}`) as Builtins[Name] | undefined;
}

/** A `node:` module that the caller cannot do without. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  const module = builtinIfAny(name);
  if (module) return module;
  throw new Error(`Cannot load node:${name}: it needs Deno, Bun, Node 20.16 or later, or workerd's nodejs_compat`);
}

/** The absolute form of a path or a `file:` URL. */
export function absolutePath(location: string | URL): string {
  const isUrl = typeof location !== "string" || location.startsWith("file:");
  return builtin("path").resolve(isUrl ? builtin("url").fileURLToPath(location) : location);
}
