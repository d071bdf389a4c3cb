import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { hashPassword, needsRehash, verifyPassword } from "@psijs/psi/password";

/** Format 1, of "café fin", made by Python's hashlib. It must verify in every later release. */
const FORMAT_1 = "$scrypt$ln=17,r=8,p=1$c2l4dGVlbiBieXRlIHNhbA$pS21RqH8PdtCib7EyFdodx8+akt3Uwu38Pg/KbeU9gQ";
/** The second test vector of RFC 7914. */
const FROM_RFC =
  "$scrypt$ln=10,r=8,p=16$TmFDbA$/bq+HJ00cgB4VucZDQHp/nxq18vII3gw53N2Y0s3MWIurzDZLiKjiG/xCSedmDDaxyevuUqD7m2DYMvfoswGQA";

test("hashes of format 1 verify, however the letters are spelt", async () => {
  const answers = await Promise.all(["cafe\u0301 \ufb01n", "cafe fin"].map((text) => verifyPassword(text, FORMAT_1)));
  assert.deepEqual([answers, await verifyPassword("password", FROM_RFC)], [[true, false], true]);
  assert.deepEqual([FORMAT_1, FROM_RFC, FORMAT_1.replace("ln=17", "ln=18")].map(needsRehash), [false, true, false]);
});

test("a new hash has its own salt, at OWASP's cost", async () => {
  const [one, two] = await Promise.all([hashPassword("😀"), hashPassword("😀")]);
  assert.match(one, /^\$scrypt\$ln=17,r=8,p=1\$[A-Za-z\d+/]{22}\$[A-Za-z\d+/]{43}$/);
  assert.deepEqual([one === two, await verifyPassword("😀", one), needsRehash(one)], [false, true, false]);
});

test("a missing hash is false only after a full hash's work", async () => {
  const order = [];
  await Promise.all([
    verifyPassword("", undefined).then((answer) => order.push(["missing", answer])),
    verifyPassword("", FROM_RFC.replace("p=16", "p=1")).then((answer) => order.push(["cheap", answer])),
  ]);
  assert.deepEqual(order, [["cheap", false], ["missing", false]]);
});

test("a password's length and a hash's cost are bounded, and errors quote neither", async () => {
  await assert.rejects(hashPassword("a".repeat(1025)), { status: 422 });
  assert.equal(await verifyPassword("a".repeat(1e6), FORMAT_1), false);
  await assert.rejects(verifyPassword(undefined, FORMAT_1), /it is not a string/);
  for (const cost of ["ln=19,r=8,p=1", "ln=17,r=8,p=9", "ln=99,r=99,p=99", "ln=16,r=1,p=1"]) {
    await assert.rejects(verifyPassword("a", FORMAT_1.replace("ln=17,r=8,p=1", cost)), /past the limit/);
  }
  for (const hash of ["hunter2", "$2b$12$abc", FORMAT_1.slice(0, -30), `${FORMAT_1}\n`, 7]) {
    await assert.rejects(
      verifyPassword("a", hash),
      ({ message }) => /not of the form/.test(message) && !message.includes(hash),
    );
  }
});

test("a flood gets 503 past the queue, holds up no file, and leaves every turn free", async () => {
  for (let round = 0; round < 2; round++) {
    let done = 0;
    const flood = Array.from(
      { length: 50 },
      () => verifyPassword("password", FROM_RFC).then((answer) => (done++, answer), ({ status }) => status),
    );
    await readFile(new URL(import.meta.url));
    assert.ok(done < 17, `${done}`);
    assert.deepEqual(await Promise.all(flood), [...Array(34).fill(true), ...Array(16).fill(503)]);
  }
});
