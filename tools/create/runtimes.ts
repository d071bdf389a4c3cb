/** How a project differs between runtimes. */
import { builtin } from "../../router/internal/mod.ts";

export interface Runtime {
  readonly name: "Deno" | "Bun" | "Node";
  readonly install: string;
  /** What comes before the name of a script. */
  readonly run: string;
  readonly scripts: Readonly<Record<"dev" | "start" | "test" | "check", string>>;
  /** Packages that stand in for what the runtime lacks. */
  readonly packages: readonly string[];
  readonly docker: { readonly image: string; readonly install: string; readonly start: string };
}

const DENO: Runtime = {
  name: "Deno",
  install: "deno install",
  run: "deno task",
  scripts: {
    dev: "deno run -A --env-file --watch main.ts --dev",
    start: "deno run -A --env-file main.ts",
    test: "deno test -A",
    check: "deno check",
  },
  packages: [],
  docker: { image: "denoland/deno", install: "deno install", start: "deno run -A main.ts" },
};

const BUN: Runtime = {
  name: "Bun",
  install: "bun install",
  run: "bun run",
  scripts: { dev: "bun --watch main.ts --dev", start: "bun main.ts", test: "bun test --timeout 60000", check: "tsc" },
  packages: [],
  docker: { image: "oven/bun:1", install: "bun install --production", start: "bun main.ts" },
};

function node(): Runtime {
  const { features, versions } = builtin("process");
  // Since 22.18, Node runs TypeScript and has SQLite.
  const isRecent = Boolean(features.typescript);
  const [node, env] = isRecent ? ["node", "--env-file-if-exists=.env"] : ["node --import tsx", "--env-file=.env"];
  return {
    name: "Node",
    install: "npm install",
    run: "npm run",
    scripts: {
      dev: `${node} --env-file=.env --watch main.ts --dev`,
      start: `${node} ${env} main.ts`,
      test: `${node} --test *.test.ts`,
      check: "tsc",
    },
    packages: isRecent ? [] : ["tsx", "libsql"],
    docker: {
      image: `node:${parseInt(versions.node)}-slim`,
      install: "npm install --omit=dev",
      start: `${node} main.ts`,
    },
  };
}

export function currentRuntime(): Runtime {
  if ("Deno" in globalThis) return DENO;
  // `bunx` runs a package's command with Node, if that is installed.
  const isBun = "Bun" in globalThis || builtin("process").env.npm_config_user_agent?.startsWith("bun/");
  return isBun ? BUN : node();
}
