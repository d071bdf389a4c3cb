import { builtin } from "../../router/internal/mod.ts";
import { children, isEmbedded, isSettled, locate, type Stat, stat } from "./disk.ts";
import { diskFile, SMALL_FILE } from "./disk_file.ts";
import { DIRECTORY, type Entry, type Store, type StoredFile } from "./store.ts";

const MAX_REMEMBERED_FILES = 1024;
const MAX_REMEMBERED_BYTES = 8 * 1024 * 1024;
const REMEMBER_FOR = 1000;

/**
 * A directory on disk. Each lookup calls `stat`. While its result is unchanged, and for a second at most, the file
 * comes from a cache: its links are not resolved again, and a small file is not read again.
 */
export class Folder implements Store {
  readonly #root: string;
  readonly #remembered = new Map<string, { info: Stat; file: StoredFile }>();
  #bytes = 0;
  #since = 0;

  constructor(root: string) {
    this.#root = root;
  }

  find(path: string): Entry | undefined {
    const info = stat(this.#root + path);
    if (!info) return undefined;
    const now = Date.now();
    if (Math.abs(now - this.#since) > REMEMBER_FOR) {
      this.#remembered.clear();
      this.#bytes = 0;
      this.#since = now;
    }
    const known = this.#remembered.get(path);
    if (known && isSame(known.info, info)) return known.file;

    const real = locate(this.#root, path);
    if (real === undefined) return undefined;
    if (info.kind === "directory") return DIRECTORY;
    const file = diskFile(real, info);
    const hasRoom = this.#remembered.size < MAX_REMEMBERED_FILES && this.#bytes + SMALL_FILE <= MAX_REMEMBERED_BYTES;
    if (hasRoom && isSettled(info, now)) {
      this.#remembered.set(path, { info, file });
      if (info.size <= SMALL_FILE) this.#bytes += file.size;
    }
    return file;
  }

  *read(path: string): Iterable<Uint8Array> {
    const fs = builtin("fs");
    // A file inside a compiled program cannot be opened.
    if (isEmbedded(stat(this.#root + path))) return yield fs.readFileSync(this.#root + path);
    const descriptor = fs.openSync(this.#root + path, "r");
    try {
      const buffer = new Uint8Array(SMALL_FILE);
      for (let size; (size = fs.readSync(descriptor, buffer, 0, buffer.length, null)) > 0;) {
        yield buffer.subarray(0, size);
      }
    } finally {
      fs.closeSync(descriptor);
    }
  }

  list(path: string): string[] {
    return children(this.#root, path).map(({ name, kind }) => kind === "directory" ? `${name}/` : name);
  }
}

function isSame(a: Stat, b: Stat): boolean {
  return a.inode === b.inode && a.size === b.size && a.modified === b.modified && a.changed === b.changed;
}
