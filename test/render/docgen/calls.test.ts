import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { z } from "zod";
import { Router } from "@psijs/psi";
import { apiDocs } from "@psijs/psi/docgen";
import { secureHeaders } from "@psijs/psi/middleware";
import { testClient, testServer } from "@psijs/psi/testing";
import { launchBrowser, needsBrowser } from "../../support/browser.ts";
import { folder } from "../../support/folder.ts";
import { needs, runtime } from "../../support/runtime.ts";

const HOSTILE = `@x'; touch owned; echo "$(id)" \`id\` !! \\ </pre></textarea><script>alert(1)</script>`;
const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'" };
const Tree = z.object({
  get children() {
    return z.array(Tree);
  },
});
const hostile = z.string().meta({ examples: [HOSTILE] });

/** Each route answers with what its schemas made of the call. */
function api(options) {
  const echo = (_request, { input }) =>
    new Response(JSON.stringify(input, (_key, value) => value instanceof File ? value.size : value));
  const inner = new Router();
  inner.post("/notes/{id:[0-9]{4}}/{name}", {
    security: ["key"],
    params: z.object({ id: z.string(), name: hostile }),
    query: z.object({
      q: hostile,
      range: z.object({ from: z.int().gt(10) }),
      tags: z.array(z.enum(["a", "b"])).min(2),
    }),
    headers: z.object({ "x-note": hostile, "x-key": z.literal("KEY").optional() }),
    body: z.object({
      text: hostile,
      lines: z.string().meta({ examples: ["a\n\x1b[2J"] }),
      long: z.string().min(30),
      share: z.number().gt(0).lt(1),
      step: z.int().min(7).multipleOf(5),
      when: z.date(),
      who: z.email(),
      id: z.uuid(),
      either: z.union([z.null(), z.tuple([z.boolean(), z.int().negative()])]),
      tree: Tree,
    }),
    responses: { 201: z.object({ id: z.int() }) },
  }, echo);
  inner.put("/picture", { body: z.object({ caption: hostile, file: z.file() }) }, echo);
  inner.mount(
    "/docs",
    apiDocs(inner, {
      title: "T",
      version: "1",
      securitySchemes: { key: { type: "apiKey", in: "header", name: "x-key" } },
      ...options,
    }),
  );
  return new Router().use(secureHeaders()).mount("/api", inner);
}

function assertEchoes([note, picture], fileSize) {
  const { params, query, headers, body } = JSON.parse(note);
  assert.ok(body, note);
  assert.deepEqual([params.name, query.q, headers["x-note"], body.text], Array(4).fill(HOSTILE));
  assert.deepEqual([headers["x-key"], body.lines], ["KEY", "a\n\x1b[2J"]);
  assert.deepEqual(JSON.parse(picture).body, { caption: HOSTILE, file: fileSize });
}

test("each curl line passes its route's schemas, with the app's text as text", needs("curl"), async () => {
  await using server = await testServer(api());
  using cwd = folder({ FILE: "abc" });
  const page = await (await fetch(`${server.url}/api/docs`)).text();
  assert.doesNotMatch(page, /<script|<form/);
  assert.match(page, /<pre>{\n {2}&quot;id&quot;: 1\n}<\/pre>/);
  const lines = [...page.matchAll(/<pre class="curl">(.*?)<\/pre>/g)]
    .map(([, line]) => line.replace(/&(\w+|#39);/g, (_whole, name) => ENTITIES[name]));
  const run = async (line) =>
    (await promisify(execFile)("sh", ["-c", `${line} --noproxy '*'`], { cwd: cwd.root })).stdout;
  assertEchoes(await Promise.all(lines.map(run)), 3);
  assert.equal((await fetch(`${server.url}/api/docs/try.js`, { method: "HEAD" })).status, 404);
});

test("one visitor's host is not in the next one's page", async () => {
  const client = testClient(api());
  for (const host of ["evil.test", "api.test"]) {
    const page = await (await client.get("/api/docs", { headers: { host } })).text();
    assert.deepEqual([...new Set(page.match(/(?<=http:\/\/)[^/]+/g))], [host]);
  }
});

test(
  "with tryIt, Chromium sends each call under secureHeaders",
  runtime === "node" ? needsBrowser() : { skip: "runs on Node" },
  async () => {
    await using server = await testServer(api({ tryIt: true }));
    await using browser = await launchBrowser();
    const [page, faults] = [await browser.newPage(), []];
    page.on("dialog", (dialog) => faults.push(dialog.message())).on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content.Security/.test(message.text()) && faults.push(message.text()));
    await page.goto(`${server.url}/api/docs`);
    await page.locator("[type=file]").setInputFiles({ name: "a", mimeType: "text/plain", buffer: Buffer.from("abcd") });
    const answers = [];
    for (const details of await page.locator("details").all()) {
      await details.getByText("Try it").click();
      await details.getByRole("button", { name: "Send" }).click();
      answers.push(
        (await details.getByRole("status").filter({ hasText: /^\d{3}[^]*}$/ }).textContent()).split("\n\n")[1],
      );
    }
    assertEchoes(answers, 4);
    assert.deepEqual(faults, []);
  },
);
