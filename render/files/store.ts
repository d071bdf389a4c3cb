/** What `staticFiles` needs from a folder on disk, or from files in memory. */
import { optionError, toBytes } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";
import type { Range } from "./range.ts";

/** One version of a file. */
export interface StoredFile {
  readonly size: number;
  readonly etag: string;
  /** In Unix milliseconds. */
  readonly modified?: number;
  /** As an HTTP date. */
  readonly lastModified?: string;
  /** The content, or a range of it. `ignoresRange` is true if the request has a `Range` that must not apply. */
  body(range: Range | undefined, ignoresRange: boolean): Uint8Array | Blob | ReadableStream<Uint8Array>;
}

export const DIRECTORY = "directory";

export type Entry = StoredFile | typeof DIRECTORY;

/** Paths start with a slash and are decoded. The root is the empty path. */
export interface Store {
  find(path: string): Entry | undefined;
  /** The names in a directory. A subdirectory's name ends with a slash. */
  list(path: string): string[];
  /** The content, in chunks, of a file that `find` has returned. */
  read(path: string): Iterable<Uint8Array>;
}

/** A file in memory. Its ETag is a hash of its content, so it is right whatever a build did to the file's time. */
export function bufferedFile(bytes: Uint8Array): StoredFile {
  return {
    size: bytes.length,
    etag: contentTag(bytes),
    body: (range) => range ? bytes.subarray(range.start, range.end) : bytes,
  };
}

export function contentTag(bytes: Uint8Array): string {
  return `"${sha256([bytes], "base64url").slice(0, 22)}"`;
}

/** An empty or dot segment, a backslash, or a NUL. `decodePath` turns `%2F` into a NUL, so that is caught too. */
const UNSAFE = /\/\.{0,2}(?:\/|$)|[\\\0]/;
const DOTFILE = /\/\.(?!well-known(?:\/|$))/;

/** Whether a path is in canonical form, stays inside the root, and names no hidden dotfile. */
export function isServable(path: string, dotfiles: boolean): boolean {
  return !UNSAFE.test(path) && (dotfiles || !DOTFILE.test(path));
}

/** Whether a path tries to leave the root or names a dotfile, however its slashes are spelt. */
export function isHidden(path: string, dotfiles: boolean): boolean {
  return !isServable(path.replace(/[/\\\0]+/g, "/").replace(/\/$/, ""), dotfiles);
}

/** The store's path for a name that the app gave, such as `css/site.css`. */
export function toStorePath(name: string): string {
  return `/${name.replace(/^\.?\//, "")}`;
}

/** Serves contents by their paths. */
export function memoryStore(owner: string, contents: Readonly<Record<string, string | Uint8Array>>): Store {
  const files = new Map<string, StoredFile>();
  const directories = new Map([["", new Set<string>()]]);
  for (const [name, content] of Object.entries(contents)) {
    const path = toStorePath(name);
    if (!isServable(path, true)) throw optionError(owner, `"${name}" in files is not a plain path`);
    if (typeof content !== "string" && !(content instanceof Uint8Array)) {
      throw optionError(owner, `"${name}" in files must be a string or a Uint8Array`);
    }
    files.set(path, bufferedFile(toBytes(content)));
    let parent = "";
    for (const segment of path.slice(1).split("/")) {
      const child = `${parent}/${segment}`;
      directories.set(parent, (directories.get(parent) ?? new Set()).add(child === path ? segment : `${segment}/`));
      parent = child;
    }
  }
  return {
    find: (path) => files.get(path) ?? (directories.has(path) ? DIRECTORY : undefined),
    read: (path) => [files.get(path)!.body(undefined, false) as Uint8Array],
    list: (path) => [...directories.get(path) ?? []],
  };
}
