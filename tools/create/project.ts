/** The files of a new project: the starter's own, and those that depend on the runtime or must be fresh. */
import { builtin } from "../../router/internal/mod.ts";
import type { Starter } from "./package.ts";
import type { Runtime } from "./runtimes.ts";

const KINDS = {
  site: { secret: "SECRET", packages: ["@psijs/psi", "nodemailer", "zod"] },
  api: { secret: "ADMIN_KEY", packages: ["@psijs/psi", "zod"] },
};
export type Kind = keyof typeof KINDS;

/** Where a project keeps a Psi that no registry has. */
export const VENDOR_FOLDER = "vendor/psi";

const COMPILER_OPTIONS = {
  target: "esnext",
  module: "nodenext",
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  allowImportingTsExtensions: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
};

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

export function projectFiles(starter: Starter, kind: Kind, runtime: Runtime, name: string): Record<string, string> {
  const files = sourceFiles(starter, kind);
  const replace = (file: string, old: string, text: string) => files[file] = files[file].replace(old, () => text);
  replace("app.ts", '"Starter"', JSON.stringify(name));
  replace("README.md", "# Starter", `# ${name}`);
  replace("README.md", "<!-- commands -->", commandsOf(runtime));
  if (runtime.packages.includes("libsql")) {
    replace("database.ts", "import { DatabaseSync }", "import DatabaseSync");
    replace("database.ts", "node:sqlite", "libsql");
  }
  if (runtime.name !== "Deno") {
    files["tsconfig.json"] = json({ compilerOptions: COMPILER_OPTIONS, exclude: ["vendor"] });
  } else files["deno.json"] = json(denoConfig(starter));
  return {
    ...files,
    "package.json": json(manifest(starter, kind, runtime)),
    "Dockerfile": dockerfile(runtime),
    ".env": `${KINDS[kind].secret}=${builtin("crypto").randomBytes(32).toString("hex")}\n`,
    ".gitignore": "/.env\n/data\nnode_modules\n",
    ".dockerignore": ".env\n.git\ndata\n**/node_modules\n",
  };
}

/** The kind's files and the common ones, in one folder. */
function sourceFiles({ files }: Starter, kind: Kind): Record<string, string> {
  const own = Object.entries(files).filter(([path]) => path.startsWith(`${kind}/`) || path.startsWith("common/"));
  return Object.fromEntries(
    own.map(([path, text]) => [path.replace(/^\w+\//, ""), text.replaceAll("../common/", "./")]),
  );
}

function manifest({ versions, isPublished }: Starter, kind: Kind, runtime: Runtime): object {
  const rangesOf = (names: string[]) => Object.fromEntries(names.sort().map((name) => [name, versions[name]]));
  const dependencies = rangesOf([...KINDS[kind].packages, ...runtime.packages]);
  // Deno finds the copy through `links`.
  if (!isPublished && runtime.name !== "Deno") dependencies["@psijs/psi"] = `file:${VENDOR_FOLDER}`;
  const devDependencies = rangesOf(runtime.name === "Deno" ? ["@types/node"] : ["@types/node", "typescript"]);
  return { private: true, type: "module", scripts: runtime.scripts, dependencies, devDependencies };
}

function denoConfig({ isPublished }: Starter): object {
  return {
    // The first makes `request.signal` tell only of a client that has left. The second lets workers share a port.
    unstable: ["no-legacy-abort", "net"],
    fmt: { lineWidth: 120 },
    ...!isPublished && { links: [`./${VENDOR_FOLDER}`], exclude: ["vendor"] },
  };
}

function commandsOf({ install, run }: Runtime): string {
  return `\`\`\`sh
${install}
${run} dev    # develop, on http://127.0.0.1:3000
${run} test
${run} check  # check the types
${run} start  # serve in production
\`\`\``;
}

function dockerfile({ name, docker }: Runtime): string {
  // Each image has a user of its runtime's name.
  const user = name.toLowerCase();
  return `FROM ${docker.image}
WORKDIR /app
RUN mkdir data && chown ${user} . data
USER ${user}
COPY --chown=${user} . .
RUN ${docker.install}
ENV HOST=0.0.0.0 NODE_ENV=production
EXPOSE 3000
VOLUME /app/data
CMD ${JSON.stringify(docker.start.split(" "))}
`;
}
