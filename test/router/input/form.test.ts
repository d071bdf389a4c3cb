import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { invalid, Router } from "@psijs/psi";
import { bodyLimit, uploads } from "@psijs/psi/middleware";
import { formOf, json, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { folder } from "../../support/folder.ts";
import { call } from "../../support/http.ts";
import { until } from "../../support/wait.ts";

/** The error that `onInvalid` gets for this form. */
async function refusal(options, fields, handler = () => text("accepted"), path = "/") {
  let error;
  const app = new Router().post("/", { ...options, onInvalid: (found) => error = found }, handler);
  const response = await call(app, path, { method: "POST", body: new URLSearchParams(fields) });
  return Object.assign(error, { sent: await response.json() });
}

const valuesOf = (form, names) => names.split(" ").map((name) => form.field(name).value);

test("a failed form and one of stored data answer alike", async () => {
  const stored = {
    title: "Tea",
    count: 0,
    isHot: true,
    isIced: false,
    tags: ["green", "loose"],
    sizes: new Set([1, 2]),
    address: { city: "Assam", zip: null },
    items: [{ name: "cup" }, { name: "pot" }],
    day: new Date("2030-01-02"),
    at: new Date("2030-01-02T03:04Z"),
  };
  const sent = "title=Tea&count=0&isHot=on&tags[]=green&tags[]=loose&sizes[0]=1&sizes[1]=2&address[city]=Assam&" +
    "items.0.name=cup&items[1][name]=pot&day=2030-01-02&at=2030-01-02T03:04";
  const { form: failed } = await refusal({ body: z.object({ missing: z.string() }) }, sent);
  for (const form of [formOf(stored), failed, formOf(new URLSearchParams(sent))]) {
    assert.deepEqual(
      valuesOf(form, "title count address.city address[city] items[0][name] items.1.name tags.1 day at"),
      ["Tea", "0", "Assam", "Assam", "cup", "pot", "loose", "2030-01-02", "2030-01-02T03:04"],
    );
    const absent = "nothing address address.zip items title.length tags.length constructor.name __proto__ size";
    assert.deepEqual(valuesOf(form, absent).join(""), "");
    const has = (name, value) => form.field(name).has(value);
    const chosen = [["tags", "loose"], ["tags[]", "green"], ["sizes", 2], ["sizes", "1"], ["isHot", true], [
      "isHot",
      "on",
    ], ["count", 0]];
    const others = [["tags", "gre"], ["sizes", 3], ["isIced", true], ["isIced", "on"], ["isHot", false], [
      "nothing",
      undefined,
    ]];
    assert.deepEqual([chosen.filter((pair) => !has(...pair)), others.filter((pair) => has(...pair))], [[], []]);
  }
  const empty = formOf();
  assert.deepEqual([empty.field("a").value, empty.field("a").error, empty.field("a").errors, empty.errors], [
    "",
    undefined,
    [],
    [],
  ]);
});

test("a date is written for its input, and a model's getters count", () => {
  const form = formOf(
    new (class {
      day = new Date("2030-01-02");
      at = new Date("2030-01-02T03:04:05.060Z");
      broken = new Date(NaN);
      get site() {
        return new URL("https://tea.test/");
      }
    })(),
  );
  const written = [["day", "datetime-local"], ["at", "date"], ["at", "time"], ["broken"], ["site"]];
  assert.deepEqual(written.map((how) => form.field(...how).value), [
    "2030-01-02T00:00",
    "2030-01-02",
    "03:04:05.060",
    "",
    "https://tea.test/",
  ]);
});

test("each problem is at its field, or else in the form's errors", async () => {
  const body = z.strictObject({
    name: z.string().min(3, "Short").regex(/^[A-Z]/, "Capital"),
    tags: z.array(z.enum(["a"], "Unknown")),
    items: z.array(z.object({ name: z.string().min(1, "Name it") })),
  }, "Strange");
  const query = z.object({ name: z.string("No name in the query") });
  const { form } = await refusal({ body, query }, "name=x&tags=a&tags=b&items[3][name]=cup&items[7][name]=&more=1");
  const errors = ["name", "tags", "items[3][name]", "items[7][name]", "item"].map((name) => form.field(name).errors);
  assert.deepEqual(errors, [["Short", "Capital"], ["Unknown"], [], ["Name it"], []]);
  assert.deepEqual([form.field("name").error, form.errors], ["Short", ["No name in the query", "Strange"]]);

  const byHand = await refusal({ body: z.object({}) }, "name=Ada", () => invalid("body", "name", "Taken"));
  assert.deepEqual([byHand.form.field("name").value, byHand.form.field("name").error], ["Ada", "Taken"]);
});

test("a password is never given back, by its name or by its schema", async () => {
  const secrets = "password newPassword user[password_confirmation] confirm pwd pass2 PIN client_secret kennwort senha";
  const others = "passport compass spin secretary name";
  const body = z.object({
    missing: z.string(),
    kennwort: z.string().meta({ writeOnly: true }),
    senha: z.string().meta({ format: "password" }),
  });
  const error = await refusal({ body }, `${secrets} ${others}`.split(" ").map((name) => [name, "x"]));
  for (const form of [error.form, formOf(error.values)]) {
    assert.deepEqual([valuesOf(form, secrets).join(""), valuesOf(form, others).join("")], ["", "xxxxx"]);
    assert.equal(form.field("password").has("x"), false);
  }
  assert.deepEqual(valuesOf(formOf({ user: { passwordHash: "x" }, confirm: "on" }), "user.passwordHash confirm"), [
    "",
    "on",
  ]);
});

test("a problem carries its library's issue, which the client does not get", async () => {
  for (
    const [body, member, value] of [
      [z.object({ a: z.string().min(3) }), "code", "too_small"],
      [v.object({ a: v.pipe(v.string(), v.minLength(3)) }), "type", "min_length"],
      [type({ a: "string >= 3" }), "code", "minLength"],
    ]
  ) {
    const { errors: [{ issue, message }], sent } = await refusal({ body }, "a=x");
    assert.deepEqual([issue[member], sent.errors], [value, [{ in: "body", path: "a", message }]]);
  }
});

test("a file past its limits is its field's problem, and a 413 without onInvalid", async () => {
  using dir = folder();
  const body = z.object({ title: z.string(), photo: z.array(z.file()) });
  const onInvalid = ({ form, errors, status }) =>
    json([...valuesOf(form, "title after"), form.field("photo").error, errors[0].issue.code, status]);
  const app = new Router().use(bodyLimit(1000), uploads({ dir: dir.root, maxFileSize: 2000, maxFiles: 2 }));
  app.post("/form", { body, onInvalid }, () => json("saved")).post("/api", { body }, () => json("saved"));
  await using server = await testServer(app);
  const formWith = async (title, sizes) => {
    const form = new FormData();
    form.append("title", title);
    for (const size of sizes) form.append("photo", new File([new Uint8Array(size)], "a.png"));
    form.append("after", "unread");
    // Node 24 throws from the stream that it makes of a FormData, if that is cancelled.
    const encoded = new Response(form);
    return { method: "POST", headers: Object.fromEntries(encoded.headers), body: await encoded.arrayBuffer() };
  };
  const tooLarge = ["Tea", "", "The file is larger than 2 kB", "file_too_large", 413];
  for (const send of [(path, init) => call(app, path, init), (path, init) => fetch(server.url + path, init)]) {
    for (
      const [sizes, expected] of [
        [[10, 2001], tooLarge],
        [[200_000], tooLarge],
        [[1, 1, 1], ["Tea", "", "Too many files: the limit is 2", "too_many_files", 413]],
      ]
    ) {
      assert.deepEqual(await (await send("/form", await formWith("Tea", sizes))).json(), expected);
      assert.equal((await (await send("/api", await formWith("Tea", sizes))).json()).status, 413);
    }
    assert.equal(await (await send("/form", await formWith("Tea", [2000, 2000]))).json(), "saved");
    assert.equal((await (await send("/form", await formWith("a".repeat(9000), []))).json()).status, 413);
  }
  await until(() => readdirSync(dir.root).length === 0);

  const endless = new ReadableStream({
    start: (stream) =>
      stream.enqueue(new TextEncoder().encode('--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n\r\n--b--\r\n')),
    pull: (stream) => stream.enqueue(new Uint8Array(1000).fill(32)),
  });
  const headers = { "content-type": "multipart/form-data; boundary=b" };
  assert.equal((await call(app, "/form", { method: "POST", body: endless, duplex: "half", headers })).status, 413);
});
