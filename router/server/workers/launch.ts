/** Starts each worker as the primary was started: with its flags, and through the same links. */
import cluster, { type Worker } from "node:cluster";
import { realpathSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import process from "node:process";
import { deno } from "../../internal/host.ts";
import { commandLine, runtimeFlags } from "../options/command_line.ts";

/** Deno's flags that are not passed to a worker, which has every permission, and is neither watched nor debugged. */
const NOT_PASSED_ON =
  /^(?:-[a-z]*[ARWNESIP]|--(?:allow-|permission-set|watch|hmr|unstable-hmr|no-clear-screen|inspect))/;
/** What Deno gives any script that `node:cluster` starts. */
const DENO_FORK = ["run", "-A", "--unstable-bare-node-builtins", "--unstable-detect-cjs"];

/** Returns the function that starts a worker. Call it at start-up, while the links still lead to the running code. */
export function launcher(): (env: Record<string, string>) => Worker {
  const words = commandLine();
  const pwd = spellingOf(process.cwd(), [process.env.PWD]);
  const typed = words.map((word) => resolve(pwd, word));
  const script = process.argv[1];
  const exec = spellingOf(script, [...typed.slice(1), resolve(pwd, relative(process.cwd(), script ?? ""))]);
  const program = spellingOf(process.execPath, typed.slice(0, 1));
  // A service manager may set no PWD, and name the script through the link.
  const cwd = pwd === process.cwd() ? spellingOf(pwd, [...foldersOf(exec ?? pwd), ...foldersOf(program)]) : pwd;
  const execArgv = deno ? denoFlags() : undefined;
  // The app's own cluster settings take precedence.
  const settings = { exec, cwd, ...execArgv && { execArgv }, ...cluster.settings };

  return (env) => {
    const { execPath } = process;
    cluster.setupPrimary(settings);
    // `fork` has no other way to name the program, and a compiled app is itself the program.
    if (program !== execPath && !deno) process.execPath = program;
    try {
      return cluster.fork(env);
    } finally {
      if (process.execPath !== execPath) process.execPath = execPath;
    }
  };
}

/** The first candidate that leads to `path` through a link, or else `path`. */
function spellingOf(path: string, candidates: readonly (string | undefined)[]): string {
  const real = realPathOf(path);
  return (real && candidates.find((one) => one && one !== real && realPathOf(one) === real)) || path;
}

function realPathOf(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}

function foldersOf(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...foldersOf(dirname(path))];
}

function denoFlags(): string[] | undefined {
  const flags = runtimeFlags().filter((flag) => flag !== "run" && !NOT_PASSED_ON.test(flag));
  // Any other first word is a subcommand, or belongs to a compiled app.
  return flags[0]?.startsWith("-") ? [...DENO_FORK.filter((flag) => !flags.includes(flag)), ...flags] : undefined;
}
