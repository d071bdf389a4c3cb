/** `psi new FOLDER [--api]`: reads the arguments, writes the project, and says what to do next. */
import { builtin } from "../../router/internal/mod.ts";
import { copyPackage, loadStarter } from "./package.ts";
import { type Kind, projectFiles, VENDOR_FOLDER } from "./project.ts";
import { currentRuntime } from "./runtimes.ts";

const USAGE = `Usage: psi new FOLDER [--api]

Writes a site with accounts and posts to a new or empty folder. With --api, it writes a JSON API with keys.`;

export async function runCommand(args: readonly string[]): Promise<void> {
  if (args.includes("--help") || args.includes("-h")) return console.log(USAGE);
  try {
    const [command, folder, ...extra] = args.filter((word) => word !== "--api" && word !== "--");
    const unknown = command === "new" ? (folder?.startsWith("-") ? folder : extra[0]) : command;
    if (unknown !== undefined) throw new Error(`Unknown argument: ${unknown}\n\n${USAGE}`);
    if (!folder) throw new Error(`Name a folder for the project.\n\n${USAGE}`);
    await create(folder, args.includes("--api") ? "api" : "site");
  } catch (error) {
    console.error((error as Error).message);
    builtin("process").exitCode = 1;
  }
}

async function create(folder: string, kind: Kind): Promise<void> {
  const [fs, path] = [builtin("fs"), builtin("path")];
  if (fs.existsSync(folder) && (!fs.statSync(folder).isDirectory() || fs.readdirSync(folder).length > 0)) {
    throw new Error(`${folder} exists, and is not an empty folder. Nothing was written.`);
  }
  const [starter, runtime] = [await loadStarter(), currentRuntime()];
  const files = projectFiles(starter, kind, runtime, path.basename(path.resolve(folder)));
  for (const [name, text] of Object.entries(files)) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text, { flag: "wx", mode: name === ".env" ? 0o600 : 0o666 });
  }
  if (!starter.isPublished) copyPackage(path.join(folder, VENDOR_FOLDER));

  console.log(`Wrote ${kind === "api" ? "an API" : "a site"} for ${runtime.name} to ${folder}. Now run:

  cd ${forShell(folder)} && ${runtime.install}
  ${runtime.run} dev
`);
}

function forShell(word: string): string {
  if (/^[\w./:-]+$/.test(word)) return word;
  return builtin("process").platform === "win32" ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
