import type * as crypto from "node:crypto";
import type * as fs from "node:fs";
import type * as path from "node:path";
import type * as url from "node:url";

interface Builtins {
  crypto: typeof crypto;
  fs: typeof fs;
  path: typeof path;
  url: typeof url;
}

const loaded: Partial<Builtins> = {};

/** A `node:` module, loaded at first use: importing `node:fs` would slow the start of every Deno app that renders. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  const host = globalThis as { process?: { getBuiltinModule?(id: string): unknown } };
  const module = loaded[name] ??= host.process?.getBuiltinModule?.(`node:${name}`) as Builtins[Name] | undefined;
  if (!module) throw new Error(`Cannot load node:${name}: files need Deno, Bun, or Node 20.16 or later`);
  return module as Builtins[Name];
}
