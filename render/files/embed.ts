import { builtin, toBase64 } from "../../router/internal/mod.ts";
import { filesUnder, resolveRoot } from "./disk.ts";
import { isServable } from "./store.ts";

/**
 * The source of a module whose default export holds a directory's files, for the `files` option of `templates`,
 * `assets` and `staticFiles`. Write it out in a build step, and a bundle or a binary needs no disk. Dotfiles, and links
 * that lead out of the directory, are left out.
 *
 * @example
 * ```ts
 * import { embedFiles } from "@psijs/psi/render";
 *
 * const source = embedFiles("./examples/site/public"); // writeFileSync("public.js", source)
 * console.log(source.includes("site.css")); // true
 * ```
 */
export function embedFiles(root: string | URL): string {
  const files = filesUnder(resolveRoot("embedFiles", root), (path) => isServable(path, false));
  // Computed keys, or a file named __proto__ would be lost.
  const members = files.map(({ path, real }) =>
    `  [${JSON.stringify(path.slice(1))}]: ${literalOf(builtin("fs").readFileSync(real))},\n`
  );
  return `// Made by embedFiles.\nexport default {\n${members.join("")}};\n`;
}

function literalOf(bytes: Uint8Array): string {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  // Text with a NUL may be UTF-16. Keep its bytes, which the template loader has yet to decode.
  if (!/[\0\ufeff\ufffd]/.test(text)) return JSON.stringify(text);
  return `Uint8Array.from(atob("${toBase64(bytes)}"), (char) => char.charCodeAt(0))`;
}
