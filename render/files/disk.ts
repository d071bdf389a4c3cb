/** Paths on disk. The calls are synchronous, since a trip through the thread pool takes many times longer. */
import { absolutePath, builtin, deno, type DenoHost, optionError } from "../../router/internal/mod.ts";

/** The metadata that distinguishes one version of a file from the next. */
export interface Stat {
  readonly kind: "file" | "directory";
  readonly size: number;
  /** In whole milliseconds. */
  readonly modified: number;
  readonly changed: number;
  readonly inode: number | null;
}

/** Whether a further change would get a new `ctime`. File times are coarse: Deno's `ctime` is in whole seconds. */
export function isSettled({ changed }: Stat, now: number): boolean {
  return Math.abs(now - changed) > (changed % 1000 === 0 ? 1050 : 50);
}

const ABSENT = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP", "EINVAL"];

/** Follows links. A pipe or a device counts as missing, since reading one may never end. */
export function stat(path: string): Stat | undefined {
  try {
    return deno ? statWithDeno(deno as DenoFiles, path) : statWithNode(path);
  } catch (error) {
    return unlessAbsent(error);
  }
}

interface DenoFiles extends DenoHost {
  statSync(path: string): Record<"isFile" | "isDirectory", boolean> & Record<"mtime" | "ctime", Date | null> & {
    size: number;
    ino: number | null;
  };
}

/** Faster than Deno's `node:fs`. */
function statWithDeno(files: DenoFiles, path: string): Stat | undefined {
  const { isFile, isDirectory, size, mtime, ctime, ino: inode } = files.statSync(path);
  if (!isFile && !isDirectory) return undefined;
  return { kind: isFile ? "file" : "directory", size, modified: Number(mtime), changed: Number(ctime), inode };
}

function statWithNode(path: string): Stat | undefined {
  const info = builtin("fs").statSync(path, { throwIfNoEntry: false });
  if (!info?.isFile() && !info?.isDirectory()) return undefined;
  const { size, mtimeMs, ctimeMs: changed, ino: inode } = info;
  return { kind: info.isFile() ? "file" : "directory", size, modified: Math.floor(mtimeMs), changed, inode };
}

/** The absolute path of a `root` option. Throws unless it is a directory. */
export function resolveRoot(owner: string, root: string | URL): string {
  // An unset variable would otherwise publish the working directory.
  if (root === "" || !(typeof root === "string" || (root instanceof URL && root.protocol === "file:"))) {
    throw optionError(owner, `root must be a path or a file: URL, not "${root}"`);
  }
  const path = absolutePath(root);
  if (stat(path)?.kind === "directory") return path;
  throw optionError(owner, `root must exist (in a bundle, use embedFiles), but there is no directory at ${path}`);
}

/** The real path of `path`, which starts with a slash. It is `undefined` if missing, or if links lead out of `root`. */
export function locate(root: string, path: string): string | undefined {
  const { sep } = builtin("path");
  // Windows has other spellings for a file: streams, short names, and dots or spaces at the end.
  if (sep === "\\" && /:|~\d|[. ](?:\/|$)/.test(path)) return undefined;
  try {
    // Looked up each time: the root may be a link that a deploy moves.
    const realRoot = realPathOfRoot(root);
    if (realRoot === undefined) return stat(root + path) && root + path;
    const real = builtin("fs").realpathSync.native(root + path);
    return real === realRoot || real.startsWith(realRoot.endsWith(sep) ? realRoot : realRoot + sep) ? real : undefined;
  } catch (error) {
    return unlessAbsent(error);
  }
}

/** Whether the file is inside a compiled program, where files have no inode and no time. */
export function isEmbedded(info: Stat | undefined): boolean {
  return info !== undefined && !info.inode && info.changed === 0;
}

/** Returns `undefined` for a folder inside a compiled program, which has no real path, and no links either. */
function realPathOfRoot(root: string): string | undefined {
  try {
    return builtin("fs").realpathSync.native(root);
  } catch (error) {
    if (!isEmbedded(stat(root))) throw error;
  }
}

/** The files and directories in a directory of `root`. Links that lead out of `root` are left out. */
export function children(root: string, path: string): { name: string; real: string; kind: Stat["kind"] }[] {
  return builtin("fs").readdirSync(root + path).flatMap((name) => {
    const real = locate(root, `${path}/${name}`);
    const kind = real && stat(real)?.kind;
    return kind ? [{ name, real, kind }] : [];
  });
}

/** Every file under `root`, in a fixed order. A directory that is not `wanted` is not entered. */
export function filesUnder(root: string, wanted: (path: string) => boolean): { path: string; real: string }[] {
  const visit = (directory: string, ancestors: readonly string[]): { path: string; real: string }[] =>
    children(root, directory).sort((a, b) => a.name < b.name ? -1 : 1).flatMap(({ name, real, kind }) => {
      const path = `${directory}/${name}`;
      // A link to an ancestor would cause a loop.
      if (!wanted(path) || ancestors.includes(real)) return [];
      return kind === "directory" ? visit(path, [...ancestors, real]) : [{ path, real }];
    });
  return visit("", [locate(root, "") ?? root]);
}

function unlessAbsent(error: unknown): undefined {
  if (!ABSENT.includes((error as { code?: string }).code ?? "")) throw error;
}
