import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { findProgram, root, runtime } from "../support/runtime.ts";
import { startWorker } from "../support/workerd.ts";

const CORE_APP = `
import { HttpError, Router, withHeaders } from "./mod.js";
const app = new Router().use((next) => async (request, ctx) => withHeaders(await next(request, ctx), { "x-a": "1" }));
app.route("/users/{id:[0-9]+}", (r) => r.post("/", async (_request, ctx) => Response.json([ctx.params, await ctx.body.json()])));
app.get("/teapot", () => new HttpError(418));
export default app;`;

if (runtime === "deno") {
  test("the core answers without reading the global process, which loads Deno's Node layer", () => {
    const input = `Object.defineProperty(globalThis, "process", { get: () => console.log("read") });
      const { Router } = await import("@psijs/psi");
      console.log(String((await new Router().fetch(new Request("http://localhost/"))).status));`;
    const output = execFileSync(findProgram("deno"), ["run", "-"], { cwd: root, input, encoding: "utf8" });
    assert.equal(output, "404\n");
  });

  test("every entry imports, and the core answers, with no permission at all", () => {
    const { exports } = JSON.parse(readFileSync(join(root, "deno.json"), "utf8"));
    const input = `${Object.keys(exports).map((entry) => `import "@psijs/psi${entry.slice(1)}";`).join("")}
      ${CORE_APP.replace("./mod.js", "@psijs/psi")}
      console.log((await app.fetch(new Request("http://localhost/teapot"))).status.toString());`;
    assert.equal(
      execFileSync(findProgram("deno"), ["run", "--no-prompt", "-"], { cwd: root, input, encoding: "utf8" }),
      "418\n",
    );
  });
}

if (runtime === "node") {
  test("the core answers under workerd, with no Node compatibility and no eval", async () => {
    const folder = mkdtempSync(join(tmpdir(), "psi-"));
    try {
      // Only what mod.ts reaches is emitted, and the worker is given nothing else.
      const flags = ["--noCheck", "--target", "es2022", "--module", "nodenext", "--rewriteRelativeImportExtensions"];
      execFileSync(findProgram("tsc"), [...flags, "--outDir", folder, "mod.ts"], { cwd: root });
      const modules = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".js"));
      writeFileSync(join(folder, "app.js"), CORE_APP);
      await using server = await startWorker(folder, ["app.js", ...modules]);
      const init = { method: "POST", headers: { "content-type": "application/json" }, body: "[1]" };
      const response = await fetch(`${server.url}/users/7`, init);
      assert.deepEqual([await response.json(), response.headers.get("x-a")], [[{ id: "7" }, [1]], "1"]);
      assert.equal((await (await fetch(`${server.url}/teapot`)).json()).status, 418);
      assert.equal((await fetch(`${server.url}/users/7`, { method: "HEAD" })).status, 405);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
}
