import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, runtime } from "../support/runtime.ts";

const read = (file) => JSON.parse(readFileSync(join(root, file), "utf8"));
const [jsr, npm, pinned] = ["deno.json", "package.json", "test/fixtures/exports.json"].map(read);

test("JSR and npm get the same version and entries", () => {
  assert.deepEqual([jsr.name, jsr.version, Object.keys(jsr.exports)], [npm.name, npm.version, Object.keys(pinned)]);
  const built = Object.entries(jsr.exports).map(([entry, file]) => {
    const base = `./dist${file.slice(1, -".ts".length)}`;
    const module = `${base.replace("dist", "dist/modules")}.js`;
    return [entry, { types: `${base}.d.ts`, module, node: `${base}.js`, default: module }];
  });
  assert.deepEqual(npm.exports, Object.fromEntries(built));
});

test("the source imports every dependency, since JSR installs no others", () => {
  const files = ["router", "render", "middleware"].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file))
  );
  const source = files.filter((file) => file.endsWith(".ts")).map((file) => readFileSync(file, "utf8")).join("\n");
  const code = source.replace(/^ \* .*$/gm, "");
  const isImported = (name) => new RegExp(`(?:from |import\\()"${name}["/]`).test(code);
  assert.deepEqual(Object.keys(npm.dependencies).filter((name) => !isImported(name)), []);
});

test("every entry exports exactly the pinned values", async () => {
  for (const [entry, { values }] of Object.entries(pinned)) {
    assert.equal(Object.keys(await import(`@psijs/psi${entry.slice(1)}`)).sort().join(" "), values, entry);
  }
});

if (runtime === "node") {
  test("every entry exports exactly the pinned types", async () => {
    const { default: ts } = await import("typescript");
    const files = Object.values(jsr.exports).map((file) => join(root, file));
    const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
    const checker = program.getTypeChecker();
    for (const [index, { values, types }] of Object.values(pinned).entries()) {
      const names = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(files[index])));
      const typeNames = names.map(({ name }) => name).filter((name) => !values.split(" ").includes(name));
      assert.equal(typeNames.sort().join(" "), types, files[index]);
    }
  });
}
