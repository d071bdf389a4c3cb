import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { hostsPrograms, installed } from "../support/installed.ts";
import { root } from "../support/runtime.ts";
import { blocksOf, filesOf, run } from "./pages.ts";

const under = (folder, ending) =>
  readdirSync(join(root, folder), { recursive: true }).filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));
const read = (file) => readFileSync(join(root, file), "utf8");
const pages = ["README.md", ...under("docs", ".md")];
const PACKAGES = "zod openapi-fetch @types/node @opentelemetry/sdk-trace-base better-auth @trpc/server graphql-yoga " +
  "redis preact preact-render-to-string i18next standardwebhooks @modelcontextprotocol/server " +
  "@opentelemetry/exporter-prometheus @opentelemetry/sdk-metrics bcryptjs";

function samples() {
  const inPages = pages.map((page) => [
    page,
    blocksOf(page).filter(({ language, ignored }) => language === "ts" && !ignored).map(({ code }) => code),
  ]);
  const inComments = ["mod.ts", ...["router", "render", "middleware"].flatMap((name) => under(name, ".ts"))].map(
    (file) => [file, [...read(file).replace(/^ *\* ?/gm, "").matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code)],
  );
  const files = [...inPages, ...inComments].flatMap(([name, codes]) =>
    codes.map((code, at) => [`${name}.${at}.ts`, code])
  );
  const recipes = ["docs/api/recipes.md", "docs/api/integrations.md", "docs/site/logins.md", "docs/site/forms.md"]
    .flatMap(blocksOf);
  return { ...Object.fromEntries(files), ...filesOf(recipes) };
}

if (hostsPrograms) {
  test("every sample compiles under noUncheckedIndexedAccess", () => {
    const compilerOptions = {
      ...{ strict: true, noUncheckedIndexedAccess: true, noEmit: true, skipLibCheck: true, jsx: "preserve" },
      ...{ module: "preserve", target: "esnext", moduleDetection: "force", allowImportingTsExtensions: true },
    };
    const files = samples();
    using project = installed(PACKAGES.split(" "), { ...files, "tsconfig.json": JSON.stringify({ compilerOptions }) });
    assert.ok(Object.keys(files).length > 100);
    assert.equal(run(["tsc"], project.root), "");
  });
}

test("every link in the docs leads to a file and a heading, and the index has every page", () => {
  const anchors = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  const linksOf = (page) =>
    [...read(page).replace(/^```.*?^```/gms, "").matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)]
      .map(([, path, anchor]) => ({ page, file: path ? join(dirname(page), path) : page, anchor }));
  const broken = [...pages, "CONTRIBUTING.md", "SECURITY.md"].flatMap(linksOf)
    .filter(({ file, anchor }) => !existsSync(join(root, file)) || (anchor && !anchors(file).includes(anchor)));
  assert.deepEqual(broken, []);
  const listed = linksOf("docs/README.md").map(({ file }) => file);
  assert.deepEqual(pages.filter((page) => !page.endsWith("README.md") && !listed.includes(page)), []);
});

test("the docs have an example of every middleware", async () => {
  const code = pages.flatMap(blocksOf).map(({ code }) => code).join("\n");
  const names = [...Object.keys(await import("@psijs/psi/middleware")), "addViewValues"];
  const factories = names.filter((name) => !name.endsWith("Key"));
  assert.deepEqual(factories.filter((name) => !new RegExp(`\\b${name}\\(`).test(code)), []);
});
