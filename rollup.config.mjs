// npm gets each entry in two forms. Bundlers take the modules that tsc emitted, and leave out those that an app does
// not use. Runtimes take them joined into a few files, which load faster.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import ts from "typescript";

const MODULES = "dist/modules";
const { exports } = JSON.parse(readFileSync("deno.json", "utf8"));
const entries = Object.values(exports).map((path) => path.slice("./".length, -".ts".length));

function isCore(id, graph, seen = new Set()) {
  if (seen.has(id)) return false;
  seen.add(id);
  return id.endsWith("modules/mod.js") || graph.getModuleInfo(id).importers.some((from) => isCore(from, graph, seen));
}

const loadFaster = {
  name: "load-faster",
  // These runtimes all have node:crypto, so its stand-in need not be loaded.
  transform: (code) => code.replace(/^import \{ sha256 as (\w+) \} from "@noble.*/m, "let $1;"),
  renderChunk(code) {
    const compilerOptions = { removeComments: true, target: "esnext", module: "preserve" };
    const { outputText } = ts.transpileModule(code, { compilerOptions });
    // One character outside ASCII doubles the time that Bun takes to load a file.
    return outputText.replace(/[\x80-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
  },
};

/** Lets `imports` in package.json keep the other runtimes' code out of a bundle for workerd. */
const runtimeByCondition = {
  name: "runtime-by-condition",
  writeBundle() {
    const folder = `${MODULES}/router/runtime`;
    renameSync(`${folder}/mod.js`, `${folder}/detect.js`);
    writeFileSync(
      `${folder}/edge.js`,
      'import { workerdRuntime } from "./workerd.js";\nexport const runtime = workerdRuntime();\n',
    );
    writeFileSync(`${folder}/mod.js`, 'export { runtime } from "#runtime";\n');
  },
};

/** `tsc` wraps a computed `import()` in a helper that ours does not need, and whose `this` makes users' bundlers warn. */
const withoutImportHelper = {
  name: "without-import-helper",
  buildStart() {
    const file = `${MODULES}/router/runtime/workerd.js`;
    const code = readFileSync(file, "utf8").replace(/^var __rewrite[^]*?^};\n/m, "");
    writeFileSync(file, code.replace(/__rewriteRelativeImportExtension\((.+)\)/, (_all, rest) => rest));
  },
};

export default {
  input: Object.fromEntries(entries.map((entry) => [entry, `${MODULES}/${entry}.js`])),
  external: (id, importer) => importer !== undefined && /^[@\w]/.test(id) && !id.includes(MODULES),
  treeshake: false,
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    hoistTransitiveImports: false,
    manualChunks: (id, graph) => id.includes("router") && isCore(id, graph) ? "core" : undefined,
  },
  plugins: [withoutImportHelper, loadFaster, runtimeByCondition],
};
