import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { chownSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { HttpError, Router } from "@psijs/psi";
import { bodyLimit, timeout, uploads } from "@psijs/psi/middleware";
import { saveUpload } from "@psijs/psi/render";
import { testClient, testServer } from "@psijs/psi/testing";
import { execFileSync } from "node:child_process";
import { z } from "zod";
import { JSON_TYPE, MULTIPART, multipart, post, raw, readers, streamOf } from "../../router/body/helpers.ts";
import { captureConsole } from "../../support/console.ts";
import { folder } from "../../support/folder.ts";
import { release } from "../../support/runtime.ts";
import { until } from "../../support/wait.ts";

const Film = z.object({ film: z.file(), year: z.number().optional() });
const BYTES = randomBytes(1_300_000);
const FILE = 'name="film"; filename="a.mp4"';

function form(fields = {}) {
  const data = new FormData();
  data.append("film", new File([BYTES], "é.mp4", { type: "video/mp4" }));
  for (const [name, value] of Object.entries(fields)) data.append(name, value);
  return data;
}

function spool() {
  const dir = folder();
  const path = dir.path("spool");
  const files = () =>
    readdirSync(path).flatMap((one) => readdirSync(join(path, one)).map((name) => join(path, one, name)));
  return { ...dir, options: { dir: path }, files, emptied: () => until(() => readdirSync(path).length === 0) };
}

test("a file goes to disk, reads as a File, and is saved by a move", async () => {
  using dir = spool();
  const app = new Router();
  app.with(uploads(dir.options)).post("/", { body: Film }, async (_request, ctx) => {
    const { film, year } = ctx.input.body;
    const [waiting] = dir.files();
    await saveUpload(film, dir.path("films/1"));
    await saveUpload(film, pathToFileURL(dir.path("films/2")));
    const inodes = [waiting, dir.path("films/1"), dir.path("films/2")].map((path) => statSync(path).ino);
    assert.deepEqual(inodes.map((inode) => inode === inodes[0]), [true, true, false]);

    const again = (await ctx.body.form()).get("film");
    const relayed = new FormData();
    relayed.append("film", film);
    const readings = [film, new Response(film.stream()), new Response(film), again, new File([film], "renamed")];
    for (const one of readings) assert.ok(BYTES.equals(Buffer.from(await one.arrayBuffer())));
    assert.ok(Buffer.from(await new Response(relayed).arrayBuffer()).includes(BYTES));
    // Node 20.16 gets a slice of a slice wrong.
    const slice = release === "node 20.16" ? film.slice(-8, -2) : film.slice(-10).slice(2, 8);
    assert.deepEqual(Buffer.from(await slice.arrayBuffer()), BYTES.subarray(-8, -2));
    return Response.json([film instanceof File, film.name, film.type, film.size, year]);
  });
  await using server = await testServer(app);
  assert.deepEqual(await post(server, "/", form({ year: "1927" })), [true, "é.mp4", "video/mp4", BYTES.length, 1927]);
  await dir.emptied();
  assert.deepEqual(readdirSync(dir.path("films")).sort(), ["1", "2"]);
  for (const name of ["1", "2"]) assert.ok(BYTES.equals(readFileSync(dir.path(`films/${name}`))));
});

test("a response can send the upload back", async () => {
  using dir = spool();
  const app = new Router().use(uploads(dir.options));
  app.post("/", { body: Film }, (_request, ctx) => new Response(ctx.input.body.film));
  await using server = await testServer(app);
  const response = await fetch(server.url, { method: "POST", body: form() });
  assert.ok(BYTES.equals(Buffer.from(await response.arrayBuffer())));
  await dir.emptied();
});

test("saveUpload takes any file, crosses file systems, and leaves nothing when it fails", async () => {
  using dir = spool();
  dir.write("out/taken/inside", "");
  await saveUpload(new File(["old"], "a"), dir.path("out/a"));
  await assert.rejects(saveUpload(new File(["x"], "a"), dir.path("out/taken")));
  await assert.rejects(saveUpload("text", dir.path("out/b")), /not a File/);
  assert.deepEqual([readdirSync(dir.path("out")).sort(), readFileSync(dir.path("out/a"), "utf8")], [
    ["a", "taken"],
    "old",
  ]);

  const elsewhere = mkdtempSync(existsSync("/dev/shm") ? "/dev/shm/psi-" : dir.path("psi-"));
  try {
    const app = new Router().use(uploads({ dir: elsewhere }));
    app.post(
      "/",
      { body: Film },
      (_request, ctx) => saveUpload(ctx.input.body.film, dir.path("out/a")).then(() => Response.json(1)),
    );
    assert.equal((await testClient(app).post("/", { form: form() })).status, 200);
    assert.ok(BYTES.equals(readFileSync(dir.path("out/a"))));
    await until(() => readdirSync(elsewhere).length === 0);
  } finally {
    rmSync(elsewhere, { recursive: true });
  }
});

test("files, their number and text each have a limit, and a refusal leaves nothing", async () => {
  using dir = spool();
  const app = readers(bodyLimit(500), uploads({ ...dir.options, maxFileSize: 1000, maxFiles: 2 }));
  app.post("/schema", { body: Film }, () => new HttpError(409, "Taken"));
  const file = (size) => [FILE, "x".repeat(size)];
  const send = (path, ...parts) => post(app, path, streamOf([multipart(...parts)]), MULTIPART);
  for (const path of ["/form", "/parts"]) {
    assert.equal((await send(path, file(1000), ['name="blank"; filename=""', ""], file(1000))).length, 2);
    assert.match(await send(path, file(1), file(1001)), /^413 The file in "film" .* 1000 bytes/);
    assert.match(await send(path, file(1), file(0), ['name="f"; filename=""', "1"]), /^413 .*more files .* 2/);
    assert.match(await send(path, file(1), ['name="a"', "x".repeat(501)]), /^413 .* 500 bytes/);
  }
  assert.match(await send("/bytes", file(1000)), /^413 .* 500 bytes/);
  assert.match(await post(app, "/json", JSON.stringify("x".repeat(500)), JSON_TYPE), /^413 .* 500 bytes/);
  assert.match(await send("/schema", file(1), ['name="year"', "soon"]), /^422 /);
  assert.match(await send("/schema", file(1)), /^409 /);
  await dir.emptied();
});

test("a file past the usual limit is taken, and one past its own gets 413, over a socket", async () => {
  using dir = spool();
  const app = new Router().use(uploads({ ...dir.options, maxFileSize: 11e6 }));
  app.post("/", { body: Film }, (_request, ctx) => Response.json(ctx.input.body.film.size));
  await using server = await testServer(app);
  assert.equal(await post(server, "/", multipart([FILE, "x".repeat(11e6)]), MULTIPART), 11e6);
  assert.match(await post(server, "/", multipart([FILE, "x".repeat(11e6 + 1)]), MULTIPART), /^413 The file/);
  await dir.emptied();
});

for (const end of ["disconnect", "timeout"]) {
  test(`a ${end} halfway leaves nothing`, async () => {
    using dir = spool();
    using errors = captureConsole("error");
    const app = new Router().use(timeout(end === "timeout" ? 700 : 60_000), uploads(dir.options));
    app.post("/", { body: Film }, () => assert.fail("The handler ran"));
    await using server = await testServer(app);
    const socket = connect(server.port, "127.0.0.1").on("error", () => {});
    socket.write(`POST / HTTP/1.1\r\nHost: h\r\nContent-Type: ${MULTIPART}\r\nContent-Length: 9000000\r\n\r\n`);
    socket.write(Buffer.concat([raw(`--B\r\nContent-Disposition: form-data; ${FILE}\r\n\r\n`), BYTES]));
    await until(() => dir.files().length > 0);
    if (end === "disconnect") socket.destroy();
    await dir.emptied();
    socket.destroy();
    assert.deepEqual(errors.lines, []);
  });
}

test("forms mean the same behind uploads", async () => {
  using dir = spool();
  const Body = z.object({ meta: z.object({ n: z.number() }), data: z.file(), note: z.string() }).optional();
  const body = multipart(
    ['name="meta"; filename="blob"\r\nContent-Type: application/json', '{"n":1}'],
    ['name="data"\r\nContent-Type: application/octet-stream', "\xff"],
    ['name="note"\r\nContent-Type: text/plain; charset=latin1', "\xe9"],
  );
  const signed = (next) => async (request, ctx) => (await ctx.body.bytes(), next(request, ctx));
  const early = (next) => async (request, ctx) => (await ctx.body.form().catch(() => {}), next(request, ctx));
  const upload = uploads(dir.options);
  for (const layers of [[], [upload], [upload, signed], [upload, early, timeout(60_000)], [upload, early, upload]]) {
    const app = new Router().use(...layers).post(
      "/",
      { body: Body },
      (_request, { input: { body } }) => Response.json(body ? [body.meta, body.data.size, body.note] : "none"),
    );
    assert.deepEqual(await post(app, "/", body, MULTIPART), [{ n: 1 }, 1, "é"]);
    assert.equal(await post(app, "/", "", MULTIPART), "none");
  }
  await dir.emptied();
});

test("nothing is written for a request that a later guard refuses, and a broken disk is a logged 500", async () => {
  using dir = spool();
  using errors = captureConsole("error");
  const app = readers(
    uploads(dir.options),
    (next) => (request, ctx) => request.headers.has("x-key") ? next(request, ctx) : new HttpError(403, "No key"),
  );
  rmSync(dir.options.dir, { recursive: true });
  assert.equal(await post(app, "/form", multipart([FILE, "1"]), MULTIPART), "403 No key");
  assert.equal(existsSync(dir.options.dir), false);
  dir.write("spool", "a file in the folder's place");
  assert.match(await post(app, "/form", multipart([FILE, "1"]), MULTIPART, { "x-key": "1" }), /^500 /);
  assert.match(errors.lines.join(), release === "deno 2.5" ? /File exists/ : /EEXIST/);
});

test("a folder that was removed is made again", async () => {
  using dir = spool();
  const app = readers(uploads({ dir: dir.path("a/b") }));
  for (const removed of ["a/b", "a"]) {
    rmSync(dir.path(removed), { recursive: true });
    assert.deepEqual(await post(app, "/form", multipart([FILE, "1"]), MULTIPART), [["film", "a.mp4", [49]]]);
    await until(() => readdirSync(dir.path("a/b")).length === 0);
  }
});

const otherGroup = process.getuid() === 0 ? 12345 : process.getgroups().find((group) => group !== process.getgid());

test(
  "a saved file has the group of one that is written there",
  { skip: !otherGroup && "needs two groups" },
  async () => {
    for (const shared of ["spool", "films"]) {
      using dir = spool();
      mkdirSync(dir.path(shared));
      chownSync(dir.path(shared), process.getuid(), otherGroup);
      // The runtimes' own chmod may drop this bit.
      execFileSync("chmod", ["g+s", dir.path(shared)]);
      const app = new Router().use(uploads(dir.options)).post("/", { body: Film }, async (_request, ctx) => {
        await saveUpload(ctx.input.body.film, dir.path("films/saved"));
        return Response.json(await ctx.input.body.film.text());
      });
      assert.equal(await post(app, "/", multipart([FILE, "1"]), MULTIPART), "1");
      dir.write("films/written", "1");
      const [saved, written] = ["saved", "written"].map((name) => statSync(dir.path(`films/${name}`)));
      assert.deepEqual([saved.gid, saved.mode, written.gid === otherGroup], [
        written.gid,
        written.mode,
        shared === "films",
      ]);
      await dir.emptied();
    }
  },
);

test("bad options throw at start-up", () => {
  using dir = folder({ file: "" });
  assert.throws(() => uploads({ dir: dir.path("file/below") }), /dir must be a folder/);
  assert.throws(() => uploads({ maxFileSize: "1GB" }), /maxFileSize/);
  assert.throws(() => uploads({ maxFiles: 0 }), /maxFiles/);
  assert.throws(() => new Router().use(uploads).get("/", () => new Response()), /parentheses/);
});
