import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { symlinkSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { Router } from "@psijs/psi";
import { embedFiles, staticFiles, templates, view } from "@psijs/psi/render";
import { folder } from "../../support/folder.ts";
import { call } from "../../support/http.ts";

async function embedded(root) {
  using out = folder({ "files.mjs": embedFiles(root) });
  return (await import(pathToFileURL(out.path("files.mjs")).href)).default;
}

test("embedded files are served byte for byte, whatever their names and contents", async () => {
  const contents = {
    "a/b/deep.txt": "日本 😀 `${1}` \\ \u2028 </script>\r\n",
    "bom.txt": "\ufeffmarked",
    "latin1.txt": Buffer.from("café", "latin1"),
    "bytes.bin": Uint8Array.from({ length: 256 }, (_, byte) => byte),
    "empty": "",
    ["__proto__"]: "a name like any other",
    'quo"te.txt': "quoted",
    ".well-known/security.txt": "contact",
  };
  using site = folder(contents);
  const app = new Router().mount("/", staticFiles({ files: await embedded(site.root) }));
  for (const [name, content] of Object.entries(contents)) {
    const response = await call(app, encodeURI(`/${name}`));
    assert.deepEqual(Buffer.from(await response.arrayBuffer()), Buffer.from(content), name);
  }
});

test("dotfiles, and links that lead out or back up, are not embedded", async () => {
  using site = folder({ "public/a.txt": "a", "public/.env": "b", "public/.git/config": "c", "secret.txt": "d" });
  symlinkSync(site.path("secret.txt"), site.path("public/out.txt"));
  symlinkSync(site.path("public"), site.path("public/loop"));
  assert.deepEqual({ ...await embedded(site.path("public")) }, { "a.txt": "a" });
});

test("an embedded template is decoded as it would be from disk", async () => {
  using views = folder({
    "marked.eta": Buffer.from("\ufeff<p>é", "utf16le"),
    "bare.eta": Buffer.from("<p>e", "utf16le"),
  });
  const app = new Router().use(templates({ files: await embedded(views.root) }));
  app.get("/{name}", (_request, ctx) => view(ctx, ctx.params.name));
  for (const [name, page] of [["marked", "<p>é"], ["bare", "<p>e"]]) {
    assert.equal(await (await call(app, `/${name}`)).text(), page);
  }
});

test("a root that is missing, as in a bundle, says what to do", () => {
  assert.throws(() => templates({ root: "/no/such/views" }), /embedFiles.*no directory at \/no\/such\/views$/);
});
