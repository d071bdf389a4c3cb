import { CONTROL_CHARACTER } from "../../router/http/header_syntax.ts";
import { checkFlags, checkOptions, optionError } from "../../router/internal/mod.ts";
import { resolveRoot } from "./disk.ts";
import { Folder } from "./folder.ts";
import { REVALIDATE } from "./send.ts";
import { isServable, memoryStore, type Store, toStorePath } from "./store.ts";

/** What {@linkcode staticFiles} serves, and how. Give either `root` or `files`. */
export interface StaticFilesOptions {
  /** The directory: a path from the working directory, or a `file:` URL. */
  readonly root?: string | URL;
  /** Contents by path, to serve from memory. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  /**
   * The file that answers for its directory, or `false` for none.
   * @default `index.html`
   */
  readonly index?: string | false;
  /**
   * Tried in order for a path that names no file: with `["html"]`, `/about` serves `about.html`.
   * @default none
   */
  readonly extensions?: readonly string[];
  /** A single-page app's page, which is served in place of any missing page. Missing assets still get a 404. */
  readonly fallback?: string;
  /**
   * The `Cache-Control` header, or a function of the file's path, such as `/css/a.css`.
   * @default `no-cache`
   */
  readonly cacheControl?: string | ((path: string) => string);
  /**
   * Sends a file's `.br` or `.gz` sibling to clients that accept it.
   * @default `false`
   */
  readonly precompressed?: boolean;
  /**
   * Serves names that start with a dot. `.well-known` is served regardless.
   * @default `false`
   */
  readonly dotfiles?: boolean;
  /**
   * Lists a directory that has no index.
   * @default `false`
   */
  readonly listing?: boolean;
}

/** The options, checked and with their defaults. */
export interface Settings {
  readonly store: Store;
  readonly index: string | false;
  /** Each with its dot. */
  readonly extensions: readonly string[];
  readonly fallback: string | undefined;
  readonly cacheControl: (path: string) => string;
  readonly precompressed: boolean;
  readonly dotfiles: boolean;
  readonly listing: boolean;
}

const KNOWN = [
  "root",
  "files",
  "index",
  "extensions",
  "fallback",
  "cacheControl",
  "precompressed",
  "dotfiles",
  "listing",
];

export function readOptions(owner: string, options: StaticFilesOptions): Settings {
  checkOptions(owner, options, KNOWN);
  const { root, files, index = "index.html", extensions = [], cacheControl = REVALIDATE } = options;
  const { precompressed = false, dotfiles = false, listing = false } = options;
  if ((root === undefined) === (files === undefined)) throw optionError(owner, "give either root or files");
  checkFlags(owner, { precompressed, dotfiles, listing });
  if (index !== false && (typeof index !== "string" || !isServable(`/${index}`, true))) {
    throw optionError(owner, "index must be a file's name, or false");
  }
  if (
    !Array.isArray(extensions) || !extensions.every((one) => typeof one === "string" && /^\.?\w+(?:\.\w+)*$/.test(one))
  ) {
    throw optionError(owner, 'extensions must be a list such as ["html"]');
  }
  const isHeader = typeof cacheControl === "string" && !CONTROL_CHARACTER.test(cacheControl);
  if (!isHeader && typeof cacheControl !== "function") {
    throw optionError(owner, "cacheControl must be a header's value, or a function that gives one");
  }

  const store = root === undefined ? memoryStore(owner, files!) : new Folder(resolveRoot(owner, root));
  const fallback = options.fallback === undefined ? undefined : toStorePath(String(options.fallback));
  if (fallback !== undefined && !(isServable(fallback, true) && typeof store.find(fallback) === "object")) {
    throw optionError(owner, `the fallback "${options.fallback}" is not one of its files`);
  }
  return {
    store,
    index,
    extensions: extensions.map((extension) => extension.replace(/^\.?/, ".")),
    fallback,
    cacheControl: typeof cacheControl === "string" ? () => cacheControl : cacheControl,
    precompressed,
    dotfiles,
    listing,
  };
}
