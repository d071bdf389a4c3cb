/** The size of a minimal app, bundled and minified by esbuild from the package as npm gives it. */
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { printResult } from "./measure.ts";

const APPS = {
  Psi: `import { Router } from "@psijs/psi"; import { json } from "@psijs/psi/render";
    export default new Router().get("/", () => json({ hello: "world" }));`,
  Hono: `import { Hono } from "hono"; export default new Hono().get("/", (c) => c.json({ hello: "world" }));`,
};

async function bundle(contents: string, conditions: string[] | undefined): Promise<Uint8Array> {
  const stdin = { contents, resolveDir: fileURLToPath(new URL("..", import.meta.url)) };
  // Without this, tsconfig.json would send the import to the source.
  const options = { tsconfigRaw: "{}", bundle: true, minify: true, format: "esm" as const };
  return (await build({ stdin, conditions, ...options, write: false })).outputFiles[0].contents;
}

export async function printSizes(): Promise<void> {
  for (const [on, conditions] of [["Any runtime", undefined], ["workerd", ["workerd"]]] as [string, string[]?][]) {
    const [psi, hono] = [await bundle(APPS.Psi, conditions), await bundle(APPS.Hono, conditions)];
    for (const [unit, encode] of [["minified KB", (code: Uint8Array) => code], ["gzipped KB", gzipSync]] as const) {
      const figures = { Psi: encode(psi).length / 1000, Hono: encode(hono).length / 1000 };
      printResult({ work: "a minimal app", unit, better: "lower", figures }, on);
    }
  }
}
