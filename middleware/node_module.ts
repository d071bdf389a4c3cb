import type * as asyncHooks from "node:async_hooks";
import type * as buffer from "node:buffer";
import type * as timers from "node:timers";
import type * as zlib from "node:zlib";
import { optionError } from "../router/options.ts";

interface Modules {
  async_hooks: typeof asyncHooks;
  buffer: typeof buffer;
  timers: typeof timers;
  zlib: typeof zlib;
}

/** Loads a `node:` module when `owner` is set up. An import would slow the start of every app with any middleware. */
export function nodeModule<Name extends keyof Modules>(owner: string, name: Name): Modules[Name] {
  const host = globalThis as { process?: { getBuiltinModule?(id: string): unknown } };
  const module = host.process?.getBuiltinModule?.(`node:${name}`);
  if (!module) throw optionError(owner, `it needs node:${name}, on Deno, Bun, or Node 20.16 or later`);
  return module as Modules[Name];
}
