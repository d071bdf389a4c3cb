// Joins the modules that tsc emitted into a few files for npm, which load faster than one file per module.
import { readFileSync, rmSync } from "node:fs";

const MODULES = "dist/.modules";
const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
const entries = Object.values(exports).map((path) => path.slice("./".length, -".ts".length));

function isCore(id, graph, seen = new Set()) {
  if (seen.has(id)) return false;
  seen.add(id);
  return id.endsWith(".modules/mod.js") || graph.getModuleInfo(id).importers.some((from) => isCore(from, graph, seen));
}

export default {
  input: Object.fromEntries(entries.map((entry) => [entry, `${MODULES}/${entry}.js`])),
  external: (id, importer) => importer !== undefined && /^[@\w]/.test(id) && !id.includes(".modules"),
  treeshake: false,
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    hoistTransitiveImports: false,
    manualChunks: (id, graph) => id.includes("router") && isCore(id, graph) ? "core" : undefined,
  },
  plugins: [{ name: "remove-modules", closeBundle: () => rmSync(MODULES, { recursive: true }) }],
};
