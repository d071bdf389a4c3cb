/** The reference page's style sheet. It is served as a file, which a strict Content-Security-Policy allows. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f6f7f9; --line: #dde1e6; --text: #1b1f24; --quiet: #59626d;
  --blue: #0b5cc4; --green: #17713a; --amber: #8a5800; --red: #b4232c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171b; --panel: #1c2026; --line: #333a43; --text: #e4e8ed; --quiet: #9ba5b1;
    --blue: #79b4ff; --green: #6bd08f; --amber: #e8b752; --red: #ff8f94;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
header, main { max-width: 58rem; padding: 0 clamp(1rem, 4vw, 2.5rem); overflow-wrap: anywhere; }
header { padding-top: 2rem; }
main { padding-bottom: 4rem; }
h1, h3 { margin: 0; }
main h2 { margin: 2.5rem 0 1rem; }
h3 { font-size: 1.05rem; }
h4 { margin: 1.25rem 0 .4rem; color: var(--quiet); font-size: .75rem; letter-spacing: .05em; text-transform: uppercase; }
p { margin: .4rem 0; }
a { color: var(--blue); }
code, .type, .method, dt { font-family: ui-monospace, Menlo, Consolas, monospace; font-size: .92em; }
small, .quiet { color: var(--quiet); font-size: .87em; font-weight: normal; }
mark { padding: .1rem .4rem; border: 1px solid; border-radius: 4px; background: none; color: var(--amber); font-size: .75rem; }
section { margin: 1rem 0; padding: 1.1rem 1.25rem; border: 1px solid var(--line); border-radius: 8px; scroll-margin: 1rem; }
section:target { border-color: var(--blue); }
.summary { font-weight: 600; }
.method { color: var(--amber); }
.method[data-method=GET], [data-class="3"] { color: var(--blue); }
.method[data-method=POST], [data-class="2"] { color: var(--green); }
.method[data-method=DELETE], [data-class="4"], [data-class="5"] { color: var(--red); }
table { width: 100%; margin: .3rem 0; border-collapse: collapse; }
th, td { padding: .4rem .75rem .4rem 0; border-top: 1px solid var(--line); text-align: left; vertical-align: baseline; }
th { width: 32%; }
td p { margin: .1rem 0 0; }
dl { display: grid; grid-template-columns: 4.2rem minmax(0, 1fr); gap: .35rem 0; align-items: baseline; margin: 0; }
dt { font-weight: bold; }
dd { margin: 0; }
dd > .content { display: inline; margin-left: .6rem; }
pre, input, textarea { width: 100%; margin: .3rem 0; padding: .5rem .7rem; border-radius: 6px; font: .85rem/1.45 ui-monospace, Menlo, Consolas, monospace; }
pre { max-height: 22rem; overflow-y: auto; background: var(--panel); white-space: pre-wrap; }
pre:empty { display: none; }
.curl { user-select: all; }
input, textarea { display: block; border: 1px solid var(--line); field-sizing: content; }
summary, button { margin: .4rem 0; cursor: pointer; font: inherit; }
summary { color: var(--blue); }
nav { margin-top: 1.5rem; padding: .25rem 1rem 1.5rem; background: var(--panel); font-size: .87rem; }
nav h2 { margin: 1.25rem 0 .3rem; font-size: .9rem; }
nav a { display: flex; padding: .2rem 0; color: inherit; text-decoration: none; overflow-wrap: anywhere; }
nav a:hover { text-decoration: underline; }
nav .method { flex: none; min-width: 3.6rem; }
@media (min-width: 60rem) {
  body { padding-left: 20rem; }
  nav { position: fixed; inset: 0 auto 0 0; width: 20rem; margin: 0; overflow-y: auto; border-right: 1px solid var(--line); }
}
`;
