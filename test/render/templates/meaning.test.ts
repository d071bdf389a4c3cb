// deno-fmt-ignore-file
// An ordinary template gives what its author meant, or says why not. `§` is a value, in a file or in `html`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { html, raw } from "@psijs/psi/render";
import { captureConsole } from "../../support/console.ts";
import { renderer } from "./support.ts";

function fileOf(source, strict = true) {
  let count = 0;
  const render = renderer({ files: { home: source.replaceAll("§", () => `<%= it.x[${count++}] %>`) }, strict });
  return (...x) => render({ x });
}

function tagOf(source) {
  const strings = source.split("§");
  Object.assign(strings, { raw: strings });
  return (...values) => String(html(strings, ...values));
}

const filled = (source, values) => values.reduce((text, value) => text.replace("§", () => value), source);

test("an expression may go on over several tags", async () => {
  const card = "<div><%~ it.body %></div>";
  for (const [home, expected] of [
    [`<%~ include("card", { body: capture(() => { %><b><%= it.x %></b><% }) }) %>!`, "<div><b>&#39;</b></div>!"],
    [`<%~ include("card", { body: capture(() => { %><%~ include("card", { body: capture(() => { %>a<% }) }) %><% }) }); %>`, "<div><div>a</div></div>"],
    [`<script>'<%~ capture(() => { // the value %><%= it.x %><% }) %>'</script>`, "<script>'\\u0027'</script>"],
    [`<%= capture(() => { %><b><% }) %>`, "&lt;b&gt;"],
  ]) assert.equal(await renderer({ files: { home, card } })({ x: "'" }), expected, home);
});

test("a quote in a comment or a regex starts no string", async () => {
  for (const [home, expected] of [
    ["<% // the visitor's name\n%>a", "a"],
    ["<%\n  // a \" or a ` under /admin/*\n  const a = '%>';\n%><%= a %>", "%&gt;"],
    ["<% // it's %>a<% // it's %>b's", "ab's"],
    [`<%= "a'b".replace(/'/g, "-") %><%= "https://a".replace(/https?:\\/\\//, '%>') %> // it's`, "a-b%&gt;a // it's"],
    ["<%= 8 / 2 %>'<%= 6 / 2 %>'", "4'3'"],
  ]) assert.equal(await renderer({ files: { home } })(), expected, home);
});

test("a condition that fails gives no attribute", async () => {
  for (const value of [false, 0, null]) assert.equal(await fileOf("<input §>")(value), "<input >");
  assert.equal(await fileOf("<input§>")(false), "<input>");
  for (const make of [fileOf, tagOf]) {
    for (const [source, value, expected] of [
      ...[false, null, undefined, "", 0].map((value) => [`<input checked="§" id=a>`, value, "<input id=a>"]),
      ["<option SELECTED=§>", false, "<option>"],
      [`<input id=a disabled='§'/>`, false, "<input id=a />"],
      [`<a download="§">`, false, "<a>"],
      [`<a download="§">`, "", `<a download="">`],
      [`<input checked="§">`, true, `<input checked="true">`],
      [`<p hidden="§">`, "until-found", `<p hidden="until-found">`],
      [`<p contenteditable="§">`, false, `<p contenteditable="false">`],
      [`<my-tabs selected="§">`, 0, `<my-tabs selected="0">`],
    ]) assert.equal(await make(source)(value), expected, source);
  }
});

test("without strict, a value that names a tag or attributes cannot start a script", async () => {
  using _warnings = captureConsole("warn");
  for (const [source, values, expected = filled(source, values)] of [
    ...["autofocus onfocus=f()", "a/ONFOCUS=f()", "formaction=javascript:f()", "x-init=f()", "onfocus", "=f()", "a="]
      .map((value) => ["<input §>", [value], "<input data-blocked>"]),
    ["<input §§>", ["o", "nfocus=f()"], "<input data-blocked>"],
    ["<input§>", [" onfocus=f()"], "<input data-blocked>"],
    [`<a §="§">`, ["href", "javascript:f()"], "<a data-blocked>"],
    [`<a §="§">`, ["onclick", "f()"], "<a data-blocked>"],
    [`<a §="§">`, ["a=b", "x onclick=f() "], "<a data-blocked>"],
    [`<a on§="g()">`, ["click=f() a"], "<a data-blocked>"],
    ["<script §></script>", ["src=//a.test/a.js"], "<script data-blocked></script>"],
    ["<§>§</§>", ["script", "f()", "SCRIPT"], "<blocked>f()</blocked>"],
    ["<§§>", ["s", "cript"], "<blocked>"],
    ["<§>", ["img src=x onerror=f()"], "<img data-blocked>"],
    ["<input §>", ["maxlength=5 data-a=b online"]],
    [`<a §="§">`, ["href", "/a?b=c"]],
    [`<a on§="f()">`, ["click"]],
    ["<§>a</§>", ["textarea", "textarea"]],
  ]) assert.equal(await fileOf(source, false)(...values), expected, `${source} ${values}`);
});

test("a value that a script gives to the HTML parser is inert, and is warned of", async () => {
  const run = (page) => {
    let markup;
    const take = (...args) => markup = args.at(-1);
    const el = { set innerHTML(text) { take(text); }, get innerHTML() { return ""; }, insertAdjacentHTML: take, html: take };
    new Function("el", "document", page.replace(/^\n?<script>|<\/script>$/g, ""))(el, { write: take });
    return markup;
  };
  for (const code of [
    "el.innerHTML = '§'", "el.innerHTML += '' +\n \"§\";", "el.innerHTML = `${''}§`", "el.innerHTML = §", "el.innerHTML = (1 ? '§' : '')",
    "el.insertAdjacentHTML('beforeend', '§')", "document.write('§')", "el.html('§')",
  ]) {
    using warnings = captureConsole("warn");
    const source = `\n<script>${code}</script>`;
    for (const render of [fileOf(source, false), tagOf(source)]) {
      for (const _ of [1, 2]) assert.equal(run(await render(`<b>"'&\\`)), "&lt;b&gt;&quot;&#39;&amp;\\", code);
    }
    assert.equal(warnings.lines.length, 1, code);
    assert.match(warnings.lines[0], /template "home", line [23]: .*reads it as HTML/);
    await assert.rejects(fileOf(source)("a"), /reads it as HTML/);
  }
  for (const code of [
    "el.textContent = '§'", "el.innerHTML = ''; f('§')", "el.innerHTML = ''\nx = '§'", "el.innerHTML = clean('§')", "el.innerHTML = names['§']",
    "el.html('').title = '§'", "x = el.innerHTML + '§'", "if (el.innerHTML == '§') f()", "el.innerHTML = x === '§' ? 1 : 2", "file.write('§')",
  ]) assert.equal(await fileOf(`<script>${code}</script>`)("<"), `<script>${code.replace("§", "\\u003c")}</script>`);
  for (const make of [fileOf, tagOf]) assert.equal(run(await make("<script>el.innerHTML = §</script>")(html`<b>`)), "<b>");
});

test("a place that blocks a value warns once, and does not fail a strict page", async () => {
  for (const [source, value] of [
    [`<p style="color: §">`, "red; margin:0"], ["<style>p { background: url(§) }</style>", "javascript:x"],
    [`<a href="§">`, "javascript:secret"], [`<a data-§="1">`, "a b"],
  ]) {
    for (const [make, place] of [[fileOf, /template "home", line 1/], [tagOf, /near ".*\$\{…\}/]]) {
      using warnings = captureConsole("warn");
      const render = make(source);
      await render("a");
      assert.deepEqual(warnings.lines, []);
      for (const _ of [1, 2]) assert.match(await render(value), /blocked/);
      assert.equal(warnings.lines.length, 1, source);
      assert.match(warnings.lines[0], place);
      assert.doesNotMatch(warnings.lines[0], /secret/);
    }
  }
});

test("harmless values in ordinary places are written as they are", async () => {
  using warnings = captureConsole("warn");
  for (const [source, ...values] of [
    [`<a href="mailto:§">`, "a+b@b.org"], [`<a href="tel:§">`, "+4412"], [`<a href="sms:§?body=§">`, "+4412", "hi"],
    [`<script src="§"></script>`, "/assets/app.js?v=1"], [`<script src="§/app.js"></script>`, ""], [`<script src="/§/a.js"></script>`, "v1"],
    [`<script src="§"></script>`, "app.js"], [`<base href="§">`, "/app/"], [`<base href="§">`, "/"], [`<object data="§">`, "/a.pdf"],
    [`<meta http-equiv="refresh" content="§; url=§">`, 5, "/next"], [`<meta http-equiv="refresh" content="§">`, "30"],
    [`<meta http-equiv="refresh" content="0; URL='§'">`, "/next"], [`<meta http-equiv="content-language" content="§">`, "en-GB, de"],
    [`<meta http-equiv="Content-Security-Policy" content="script-src 'nonce-§'">`, "a+b/c=="],
    [`<a x-ref="§" x-mask="§" x-transition:enter="§" online="§" once="§">`, "row", "99/99", "ease-out duration-300", "yes", "no"],
    ["<a §>", "download"], ["<iframe §></iframe>", "allowfullscreen"],
  ]) for (const make of [fileOf, tagOf]) assert.equal(await make(source)(...values), filled(source, values));
  assert.deepEqual(warnings.lines, []);
});

test("html still refuses what could run there", () => {
  for (const [source, value] of [
    ...["//a.test/a.js", "/\\a.test/a.js", " https://a.test/", "data:,f.x", "/\t/a.test"].map((url) => [`<script src="§"></script>`, url]),
    [`<script src="§/a.test"></script>`, "/"], [`<script src="/§/a.test"></script>`, ""],
    [`<meta http-equiv="refresh" content="§; url=/">`, "0;url=//a.test"], [`<meta http-equiv="Content-Security-Policy" content="script-src §">`, "a; b"],
    [`<a x-mask:dynamic="§">`, "f()"], [`<a onerror="§">`, "f()"], [`<a ononline="§">`, "f()"], [`<a hx-vals="§">`, "js:f()"],
    ["<script>var chart_§ = 1</script>", "a"], ["<script>window.§ = 1</script>", "a"], ["<script>f(§_id)</script>", "a"],
  ]) assert.throws(() => tagOf(source)(value), /cannot be made safe/, source);
  assert.equal(tagOf(`<a href="mailto:§">`)("a@b?cc=c,d"), `<a href="mailto:a@b%3Fcc%3Dc%2Cd">`);
  assert.equal(tagOf("<script>var a§ = §.map(f); return§</script>")(1, ["a"], "b"), `<script>var a1 = ["a"].map(f); return"b"</script>`);
});

test("html writes an object as the JSON of a whole attribute", () => {
  const expected = `<a hx-vals='{&quot;a&quot;:&quot;&#39;&quot;}'>`;
  for (const value of [{ a: "'" }, `{"a":"'"}`]) assert.equal(tagOf(`<a hx-vals='§'>`)(value), expected);
  assert.equal(tagOf(`<a x-data="§" x-show="§">`)({ n: 1 }, false), `<a x-data="{&quot;n&quot;:1}" x-show="false">`);
});

test("a fragment cannot close a textarea or a title", () => {
  assert.equal(tagOf("<textarea>§</textarea>")([html`</textarea><b>${"&"}`]), "<textarea>&lt;/textarea&gt;&lt;b&gt;&amp;</textarea>");
  assert.equal(tagOf("<title>§§</title>")(html`</title>`, raw("&copy;")), "<title>&lt;/title&gt;&copy;</title>");
});

test("in a file, a backslash in a CSS string is text, and a fragment in a handler is its text", async () => {
  assert.equal(await fileOf(`<style>p { content: "§" }</style>`)("C:\\data"), `<style>p { content: "C:\\5c data" }</style>`);
  assert.equal(await fileOf(`<a onclick="f(§, §)">`)(html`a`, { b: html`b` }), `<a onclick="f(&quot;a&quot;, {&quot;b&quot;:&quot;b&quot;})">`);
  using _warnings = captureConsole("warn");
  assert.equal(await fileOf(`<a onclick="§">`, false)(html`f()`), `<a onclick="f()">`);
});

test("texts and values come out in the order, and under the conditions, that the code gives them", async () => {
  for (const [source, expected] of [
    [`<% if (!it.x) %>a§b`, "1b"],
    [`<% if (!it.x) // not ever {\n%>a§b`, "1b"],
    [`<% for (const n of [1, 2]) %>a§`, "aa1"],
    [`<% if (it.x) %>§<% else %>b§`, "12"],
    [`<% try { %>a§<%= it.no.name %><% } catch { %>!<% } %>`, "a1!"],
    [`<% function row() { %><i>§</i><% } %>a<%= row() %>b§`, "a<i>1</i>b2"],
    [`<% const list = [] %>a<%= list %><%= list.push(7) %><%= list %>`, "a17"],
  ]) assert.equal(await fileOf(source)(1, 2), expected, source);
});
