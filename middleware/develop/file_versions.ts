/** Tells when a project's files have been edited. It polls, since watchers differ between runtimes and file systems. */
import { builtin } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";

/** What a running server can show without a restart: templates, and what a browser loads. */
const LIVE = /\.(?:eta|ejs|hbs|handlebars|mustache|njk|liquid|pug|html|css|m?js|svg)$/i;
const CODE = /\.(?:[cm]?[jt]s|[jt]sx)$/i;
const MAX_ENTRIES = 10_000;
export const POLL_INTERVAL = 200;

/**
 * Makes a function that returns the project's version, which is the same in every worker. Code files are read only at
 * the start, since an edit to them takes effect only after a restart.
 */
export function versionsOf(root: string): () => string {
  const code = fingerprint(root, CODE);
  let [version, checkedAt] = ["", -Infinity];
  return () => {
    if (performance.now() - checkedAt < POLL_INTERVAL / 2) return version;
    version = code + fingerprint(root, LIVE);
    checkedAt = performance.now();
    return version;
  };
}

/** The digest of the names, sizes and times of the files that match. Folders are walked breadth first. */
function fingerprint(root: string, wanted: RegExp): string {
  const fs = builtin("fs");
  const [folders, found] = [[root], [] as string[]];
  let entries = 0;
  for (const folder of folders) {
    try {
      for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
        if (entry.name.startsWith(".") || entry.name === "node_modules" || ++entries > MAX_ENTRIES) continue;
        const path = `${folder}/${entry.name}`;
        if (entry.isDirectory()) folders.push(path);
        const file = !entry.isDirectory() && wanted.test(path) && fs.statSync(path, { throwIfNoEntry: false });
        if (file) found.push(`${path} ${file.size} ${file.mtimeMs}`);
      }
    } catch (error) {
      // A subfolder may have been removed meanwhile, or belong to another user.
      if (folder === root) throw error;
    }
    if (entries > MAX_ENTRIES) break;
  }
  return sha256(found.sort(), "hex").slice(0, 12);
}
