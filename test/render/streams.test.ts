import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { csv, ndjson } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { captureConsole } from "../support/console.ts";
import { call } from "../support/http.ts";
import { deferred, sleep, until } from "../support/wait.ts";

test("csv quotes by RFC 4180, and writes each kind of value", async () => {
  const response = csv([["a,b", 'say "hi"', "x\ny", "a;b"], [1.5, -2, 3n, true, null, undefined], [new Date(0), {
    a: 1,
  }], [""]], 201);
  assert.deepEqual([response.status, response.headers.get("content-type")], [201, "text/csv; charset=utf-8"]);
  assert.equal(
    await response.text(),
    '"a,b","say ""hi""","x\ny","a;b"\r\n1.5,-2,3,true,,\r\n1970-01-01T00:00:00.000Z,"{""a"":1}"\r\n""\r\n',
  );
});

test("csv keeps formulas as text, in the header too", async () => {
  for (const formula of ["=1+1", "+1", "-1+1", "@SUM(A1)", "  =1", "＝1"]) {
    assert.equal(await csv([{ [formula]: formula }]).text(), `'${formula}\r\n'${formula}\r\n`);
  }
  assert.equal(await csv([["\t=1", "\r=1", "-5.20", "a=b"]]).text(), `"'\t=1","'\r=1",-5.20,a=b\r\n`);
});

test("csv takes its columns from the option or the first row, and loses none silently", async () => {
  assert.equal(await csv([{ a: 1, b: 2 }, { b: 3 }]).text(), "a,b\r\n1,2\r\n,3\r\n");
  assert.equal(await csv([{ a: 1, b: 2 }], { columns: ["b"] }).text(), "b\r\n2\r\n");
  await assert.rejects(csv([{ a: 1 }, { b: 2 }]).text(), /column "b"/);
  await assert.rejects(csv(["text"]).text(), /array or object/);
  const empty = csv([], { columns: ["é"], bom: true, download: "a.csv" });
  assert.equal(empty.headers.get("content-disposition"), 'attachment; filename="a.csv"');
  assert.deepEqual([...new Uint8Array(await empty.arrayBuffer())], [0xef, 0xbb, 0xbf, 0xc3, 0xa9, 13, 10]);
});

test("ndjson writes a line for each value", async () => {
  const response = ndjson([{ a: "x\ny" }, null, 1]);
  assert.equal(response.headers.get("content-type"), "application/x-ndjson");
  assert.equal(await response.text(), '{"a":"x\\ny"}\nnull\n1\n');
  assert.equal((await ndjson(Array(50_000).fill(1)).text()).length, 100_000);
  assert.throws(() => ndjson("text"), /iterable/);
});

test("a value reaches the client before the next one is made", async () => {
  const seen = deferred();
  const app = new Router().get("/", () =>
    ndjson(async function* () {
      yield 1;
      await seen.promise;
      yield 2;
    }()));
  await using server = await testServer(app);
  let text = "";
  for await (const chunk of (await fetch(server.url)).body) {
    text += new TextDecoder().decode(chunk);
    seen.resolve();
  }
  assert.equal(text, "1\n2\n");
});

test("rows are made on demand, and their source is closed when the client leaves", async () => {
  let made = 0;
  let closed = false;
  async function* rows() {
    try {
      for (;;) yield [made++, await sleep(1)];
    } finally {
      closed = true;
    }
  }
  const app = new Router().get("/", () => csv(rows()));
  await call(app, "/", { method: "HEAD" });
  assert.equal(made, 0);
  await using server = await testServer(app);
  const leave = new AbortController();
  await (await fetch(server.url, { signal: leave.signal })).body.getReader().read();
  leave.abort();
  await until(() => closed);
  assert.ok(made > 0);
});

test("a source that fails breaks the transfer, and is logged", async () => {
  using errors = captureConsole("error");
  const seen = deferred();
  const app = new Router().get("/", (_request, ctx) => {
    ctx.onFinish(() => {});
    return ndjson(async function* () {
      yield 1;
      await seen.promise;
      throw new Error("The cursor broke");
    }());
  });
  await using server = await testServer(app);
  const response = await fetch(server.url);
  seen.resolve();
  await assert.rejects(response.text());
  assert.match(errors.lines.join(), /The cursor broke/);
});

test("csv takes true and false for download, and names anything else", () => {
  assert.equal(csv([], { download: true }).headers.get("content-disposition"), "attachment");
  assert.equal(csv([], { download: false }).headers.get("content-disposition"), null);
  assert.throws(() => csv([], { download: 1 }), /download must be/);
});
