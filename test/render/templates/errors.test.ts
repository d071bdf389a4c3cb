import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { templates, view } from "@psijs/psi/render";
import { captureConsole } from "../../support/console.ts";
import { folder } from "../../support/folder.ts";
import { call } from "../../support/http.ts";
import { renderer } from "./support.ts";

test("an error and its stack name the template's own line", async () => {
  for (
    const [part, line] of [
      ["a\n\n<%= it.a.b %>\n<%= 1 %>", 3],
      ["<%= 1 %><%= 2 %>\n<%\n  const a = 1;\n  it.a.b;\n%>", 4],
      ["<% for (const a of [1]) { -%>\n\n<%~ [\n it.a.b] %><% } %>", 4],
    ]
  ) {
    await assert.rejects(renderer({ files: { home: `\n<%~ include("part") %>`, part } })(), (error) => {
      assert.equal(error.message, `Cannot render the template "part", line ${line}`);
      assert.match(error.cause.stack, new RegExp(`"part":${line}\\b`));
      return !error.cause.stack.includes("psi-template");
    });
  }
  await assert.rejects(renderer({ files: { home: `\n<%= (() => { throw "text" })() %>` } })(), /"home", line 2/);
});

test("a syntax error names its line", () => {
  for (
    const [home, cause] of [
      ["<% if (it.a) { %>\n<%= 1 %>\n<%= it.a b %>\n<% } %>", /syntax at line 3/],
      ["<%\nconst a = `\n`;\nconst = 2;\n%>", /syntax at line 4/],
      ["a\n<% if (it.a) { %>\na\n<%= 1 %>", /line 2: a bracket or a brace is not matched/],
      ["<% if (it.a) { %>\n  <% for (const b of it.b) { %>\n  <%= b %>\n<% } %>\n<%= 1 %>", /line 2: a bracket/],
      ["<% if (it.a) { %>\n  <% if (it.b) { %>\n  <%= '}' /* } */ %>\n  <% } %>\n<%= 1 %>", /line 1: a bracket/],
      ["<% if (it.a) { %><% } %>\n<% if (it.b) { %>\n<% } else { %>\n<%= /[}]/.test(1) %>", /line 3: a bracket/],
      [`\n<%~ include("nope") %>`, /line 2 uses "nope"/],
    ]
  ) assert.throws(() => templates({ files: { home } }), cause);
});

test("with reload, a broken template fails only the pages that use it", () => {
  using _errors = captureConsole("error");
  using warnings = captureConsole("warn");
  using views = folder({ "good.eta": "good", "user.eta": `<%~ include("part") %>`, "part.eta": "<%" });
  const app = new Router().use(templates({ root: views.root, reload: true }));
  app.get("/{name}", (_request, ctx) => view(ctx, ctx.params.name));
  assert.match(warnings.lines[0], /part\.eta: unclosed tag/);
  const statuses = () => ["/good", "/user", "/part"].map((path) => call(app, path).status);
  for (const broken of ["<% { %>", `<% layout("nope") %>`, Buffer.from("café", "latin1")]) {
    views.write("part.eta", broken);
    assert.deepEqual(statuses(), [200, 500, 500]);
    views.write("part.eta", "");
    assert.deepEqual(statuses(), [200, 200, 200]);
  }
});

test("a getter inside a view value runs only if a template reads it", async () => {
  let reads = 0;
  const lazy = Object.defineProperty({}, "user", { enumerable: true, get: () => ++reads });
  const files = { home: `<% layout("frame") %><%~ include("part") %>`, part: "a", frame: "<%~ it.body %>" };
  assert.deepEqual([await renderer({ files })({ lazy }), reads], ["a", 0]);
});
