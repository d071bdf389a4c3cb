/** The copy of Psi that is running: the starter in it, and its own files. */
import { absolutePath, builtin } from "../../router/internal/mod.ts";

/** What tools/pack.mjs writes to dist/starter.json. It is JSON because JSR rewrites the imports of a `.ts` file. */
export interface Starter {
  readonly isPublished: boolean;
  /** The text of each file, by its path in tools/starter. */
  readonly files: Readonly<Record<string, string>>;
  /** The range of each package that a project may need. */
  readonly versions: Readonly<Record<string, string>>;
}

/** This file runs from its source or from either build. */
const inPackage = (path: string): URL =>
  new URL(path, import.meta.url.replace(/(?:dist\/(?:modules\/)?)?tools\/create\/[^/]+$/, ""));

export async function loadStarter(): Promise<Starter> {
  const url = inPackage("dist/starter.json");
  if (url.protocol === "file:") return JSON.parse(builtin("fs").readFileSync(url, "utf8"));
  const response = await fetch(url, { signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`Cannot load ${url}: the status is ${response.status}`);
  return { ...await response.json(), isPublished: true };
}

/** The place that this copy came from may be a cache, or missing in a container. So a project gets a copy of its own. */
export function copyPackage(folder: string): void {
  const [fs, { join }] = [builtin("fs"), builtin("path")];
  fs.cpSync(absolutePath(inPackage("dist")), join(folder, "dist"), { recursive: true, dereference: true });
  const manifest = JSON.parse(fs.readFileSync(inPackage("package.json"), "utf8"));
  // An install from a folder would build the package again.
  for (const field of ["scripts", "devDependencies", "bin"]) delete manifest[field];
  fs.writeFileSync(join(folder, "package.json"), JSON.stringify(manifest, null, 2));
}
