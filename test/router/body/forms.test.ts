import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { testServer } from "@psijs/psi/testing";
import { FORM, MULTIPART, multipart, post, raw, readers, streamOf } from "./helpers.ts";
import { exceptOn } from "../../support/runtime.ts";

const app = readers();

test("URL-encoded forms as people send them", async () => {
  await using server = await testServer(app);
  const forms = [
    ["a=Zo%C3%AB+%e2%82%ac", FORM],
    ["a=Zoë+€\r\n", FORM.toUpperCase()],
    ["\ufeff&&a=Zoë €&", FORM],
    [Buffer.from("\ufeffa=Zo%C3%AB+€", "utf16le"), FORM],
    ["a=Zo%EB+%80", `${FORM}; charset=windows-1252`],
    [raw("a=Zo\xeb+\x80"), `${FORM}; charset=latin1`],
  ];
  for (const form of forms) assert.deepEqual(await post(server, "/form", ...form), [["a", "Zoë €"]]);
  assert.deepEqual((await post(server, "/form", "a=%93%FA&_charset_=Shift_JIS", FORM))[0], ["a", "日"]);
  assert.deepEqual(await post(server, "/form", "a=5%&b&c=1=2%2B", FORM), [["a", "5%"], ["b", ""], ["c", "1=2+"]]);
  assert.deepEqual(await post(server, "/form", "", FORM), []);
  assert.match(await post(server, "/form", "city=Z%FCrich", FORM), /^400 The field "city" .*not valid UTF-8/);
});

test("a form that the runtime encodes comes back whole", exceptOn("bun 1.3", "it encodes quotes wrongly"), async () => {
  await using server = await testServer(app);
  const form = new FormData();
  form.append('say "é"', "one\r\ntwo");
  form.append("file", new File([Uint8Array.of(0, 255, 13, 10)], "日本 1.bin"));
  form.append("file", new File([], "empty.txt"));
  const expected = [['say "é"', "one\r\ntwo"], ["file", "日本 1.bin", [0, 255, 13, 10]], ["file", "empty.txt", []]];
  for (const target of [app, server]) assert.deepEqual(await post(target, "/form", form), expected);
});

test("a file input left blank is absent", async () => {
  const body = multipart(['name="photo"; filename=""\r\nContent-Type: application/octet-stream', ""], ['name="a"', ""]);
  assert.deepEqual(await post(app, "/form", body, MULTIPART), [["a", ""]]);
});

test("multipart forms as other clients write them", async () => {
  const cases = [
    [multipart(["NAME=a", "\xc3\xa9"]), 'Multipart/Form-Data; BOUNDARY="B"'],
    [multipart(['name="a"\r\nContent-Type: text/plain; charset=latin1', "\xe9"]), MULTIPART],
    [multipart(['name="a"', "\xe9"]), `${MULTIPART}; charset=latin1`],
    [multipart(['name="a"', "\xe9"], ['name="_charset_"', "latin1"]), MULTIPART],
    [multipart(['\r\n name="a"', "\xff\xfe\xe9\0"]), MULTIPART],
    ['preamble\n--B \ncontent-disposition: form-data; name="a"\n\né\n--B--\nepilogue', MULTIPART],
    ['\ufeff--B\r\ncontent-disposition: form-data; name="a"\r\n\r\né\r\n--B--', MULTIPART],
  ];
  for (const form of cases) assert.deepEqual((await post(app, "/form", ...form))[0], ["a", "é"], String(form[0]));

  const names = multipart(
    ["name=f; filename=x; filename*=utf-8''%C3%A9+.txt", "1"],
    ['name="f"; filename="a\\"b;c"', "1"],
    ['name="f\\"; filename="C:\\dir\\x"', "1"],
    ['name="text"', "--B is not\r\n--Boundary\r\n"],
  );
  assert.deepEqual(await post(app, "/form", names, MULTIPART), [
    ["f", "é+.txt", [49]],
    ["f", 'a"b;c', [49]],
    ["f\\", "x", [49]],
    ["text", "--B is not\r\n--Boundary\r\n"],
  ]);
});

test("a multipart form that is cut short anywhere is refused", async () => {
  const whole = multipart(['name="a"', "1"], ['name="f"; filename="x"', "2"]);
  for (let length = 0; length < whole.length - 2; length++) {
    assert.match(await post(app, "/form", whole.subarray(0, length), MULTIPART), /^400 .*boundary/);
  }
});

test("a malformed multipart form says what is wrong", async () => {
  const cases = [
    [/^400 .*has no boundary/, multipart(), "multipart/form-data"],
    [/^400 .*has no name/, multipart(['filename="x"', "1"])],
    [/^400 .*no blank line/, "--B\r\nname\r\n--B--"],
    [/^400 .*limit of 16384 bytes/, multipart([`name="${"a".repeat(20_000)}"`, "1"])],
    [/^400 The field "a" .*not valid UTF-8/, multipart(['name="a"', "\xe9"])],
    [/^415 .*"base64"/, multipart(['name="a"\r\nContent-Transfer-Encoding: base64', "YQ=="])],
  ];
  for (const [expected, body, type = MULTIPART] of cases) assert.match(await post(app, "/form", body, type), expected);
});

test("a form may have 10,000 fields", async () => {
  const encodings = [
    (count) => ["a=1&".repeat(count), FORM],
    (count) => [multipart(...Array(count).fill(['name="a"', "1"])), MULTIPART],
  ];
  for (const encode of encodings) {
    assert.equal((await post(app, "/form", ...encode(10_000))).length, 10_000);
    assert.match(await post(app, "/form", ...encode(10_001)), /^400 .*limit of 10000/);
  }
});

test("a part outside the declared boundaries is refused, however the body is cut", async () => {
  const part = 'Content-Disposition: form-data; name="a"\r\n\r\n1\r\n';
  const cases = [
    [`--other\r\n${part}--B--\r\n`, /^400 .* a part before its first boundary "B"/],
    [`--other\r\n${part}--B\r\n${part}--B--\r\n`, /^400 .* a part before its first boundary/],
    [`${part}--B\r\n${part}--B--\r\n`, /^400 .* a part before its first boundary/],
    [`--B\r\n${part}--B--\r\n--B\r\n${part}--B--\r\n`, /^400 .* a part after its closing boundary/],
    [`A preamble\r\n--B\r\n${part}--B--\r\nAn epilogue`, /^a,1$/],
  ];
  for (const [text, expected] of cases) {
    assert.match(String(await post(readers(), "/form", raw(text), MULTIPART)), expected);
    assert.match(String(await post(readers(), "/parts", streamOf([...text].map(raw)), MULTIPART)), expected);
  }
});

test("a name that would be cut short at a quote or a semicolon is refused", async () => {
  const heads = [
    'name="a"; filename="5" disk.txt"',
    'name="a"; filename=b;c.txt',
    'name="a"b"',
    'name="a" filename="b"',
  ];
  for (const head of heads) {
    for (const path of ["/form", "/parts"]) {
      assert.match(await post(readers(), path, multipart([head, "1"]), MULTIPART), /^400 .* is not escaped/, head);
    }
  }
  const escaped = multipart(['name="a" ; filename="5\\" disk; 2.txt";', "1"]);
  assert.deepEqual(await post(readers(), "/form", escaped, MULTIPART), [["a", '5" disk; 2.txt', [49]]]);
});
