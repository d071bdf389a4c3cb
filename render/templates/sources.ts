/** Gathers templates by name: the path from the root, with slashes and without `.eta`. */
import { builtin, optionError } from "../../router/internal/mod.ts";
import { filesUnder } from "../files/disk.ts";
import { loadError } from "./template_error.ts";

export interface Source {
  /** Its name in error messages. */
  readonly file: string;
  readonly text: string;
  /** Why it cannot be read. */
  readonly error?: Error | undefined;
}

export type Sources = ReadonlyMap<string, Source>;

const EXTENSION = /\.eta$/i;

/** Reads every template under `root`, except dotfiles, which editors leave behind. */
export function readSources(root: string): Sources {
  const sources = new Map<string, Source>();
  for (const { path, real } of filesUnder(root, (path) => !path.includes("/."))) {
    if (EXTENSION.test(path)) add(sources, path, root + path, () => builtin("fs").readFileSync(real));
  }
  return sources;
}

export function sourcesOf(files: Readonly<Record<string, string | Uint8Array>>): Sources {
  const sources = new Map<string, Source>();
  for (const [name, content] of Object.entries(files)) {
    if (typeof content !== "string" && !(content instanceof Uint8Array)) {
      throw optionError("templates", `"${name}" in files must be a string or a Uint8Array`);
    }
    add(sources, name, `"${name}"`, () => content);
  }
  return sources;
}

function add(sources: Map<string, Source>, path: string, file: string, read: () => string | Uint8Array): void {
  const name = resolveName("", path);
  if (name === undefined) throw loadError({ file }, "its name leaves the root");
  try {
    if (sources.has(name)) throw new Error(`${sources.get(name)!.file} has the same name`);
    sources.set(name, { file, text: decodeTemplate(read()) });
  } catch (error) {
    sources.set(name, { file, text: "", error: loadError({ file }, (error as Error).message) });
  }
}

/** The name that `path` stands for in `directory`, unless it leaves the root. */
export function resolveName(directory: string, path: string): string | undefined {
  const segments: string[] = [];
  for (const segment of (path.startsWith("/") ? path : directory + path).replace(EXTENSION, "").split("/")) {
    if (segment === "..") {
      if (segments.pop() === undefined) return undefined;
    } else if (segment !== "" && segment !== ".") {
      segments.push(segment);
    }
  }
  return segments.join("/").normalize();
}

const FIX = "save it as UTF-8";

/** Decodes UTF-8 and UTF-16. Throws for anything else, since a code page cannot be detected from the bytes. */
function decodeTemplate(source: string | Uint8Array): string {
  const text = typeof source === "string" ? source : decodeBytes(source);
  if (text.includes("\0")) throw new Error(`it has NUL characters, as UTF-32 or unmarked UTF-16 would; ${FIX}`);
  return text.replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n");
}

function decodeBytes(bytes: Uint8Array): string {
  const encoding = detect(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split(/\r\n?|\n/).length;
    const cause = encoding === "utf-8" ? "in a legacy encoding such as Windows-1252" : "cut short or in UTF-32";
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}, so the file may be ${cause}; ${FIX}`);
  }
}

function detect(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a byte-order mark, detect UTF-16 by the zero beside each ASCII character. Templates are mostly ASCII.
  const zeros = [0, 0];
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === 0) zeros[at % 2]++;
  return zeros[0] > bytes.length / 4 ? "utf-16be" : zeros[1] > bytes.length / 4 ? "utf-16le" : "utf-8";
}
