import assert from "node:assert/strict";
import { test } from "node:test";
import { localPath, redirect } from "@psijs/psi/render";
import fc from "fast-check";

test("a path on this site is kept, and anything else gives the fallback", () => {
  for (const path of ["/", "/a/b?c=//d&e=\\#f", "/%2F/a", "/a//b"]) assert.equal(localPath(path, "/home"), path);
  assert.deepEqual(["/é b", "/a/../b"].map((path) => localPath(path, "")), ["/%C3%A9%20b", "/b"]);
  const others = [
    "",
    "a",
    "?a",
    "//a.test",
    "/\\a.test",
    "/\t/a.test",
    "/.//a.test",
    "/%2e//a.test",
    " /a",
    "/a\r\nb: c",
  ];
  for (const text of [...others, "https://a.test/", "javascript:1", null, undefined, ["/a"]]) {
    assert.equal(localPath(text, "/home"), "/home", JSON.stringify(text));
  }
});

test("whatever the text, the URL parser finds the redirect on this site, and where the text meant", () => {
  const piece = fc.constantFrom(
    ..."/ / / \\ . .. %2e %2f %5c % ? # @ : ; a evil.test http: ／ 。 é \ud800".split(" "),
    ..." \t\n\0",
  );
  const page = "https://site.test/login";
  let kept = 0;
  fc.assert(
    fc.property(fc.constantFrom("/", ""), fc.array(piece, { maxLength: 7 }), (start, pieces) => {
      const text = start + pieces.join("");
      const path = localPath(text, "/fallback");
      assert.equal(new URL(redirect(path).headers.get("location"), page).origin, "https://site.test");
      if (path === "/fallback") return;
      kept++;
      assert.equal(new URL(path, page).href, new URL(text, page).href);
    }),
    { seed: 25, numRuns: 5000 },
  );
  assert.ok(kept > 500);
});
