import { follow } from "./feed.js";

const list = () => document.getElementById("notes");
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const numberOf = (note) => Number(note.id.slice("note-".length));

/** Puts each new note in the list, of which it keeps the first `keep`. */
export function showNewNotes({ url, keep }) {
  const status = document.getElementById("status");
  const STATES = { open: "Live", error: "Reconnecting" };
  let loaded = Promise.resolve();
  follow(url, list().dataset.after, (type, data) => {
    if (type in STATES) status.textContent = status.dataset.state = STATES[type];
    if (type === "message") loaded.then(() => show(data, keep));
    if (type === "reset") loaded = loaded.then(loadAgain).catch(console.error);
  });
}

function show(html, keep) {
  // The server's template has escaped what the visitor wrote.
  const note = parse(html).querySelector("li");
  if (document.getElementById(note.id)) return;
  note.classList.add("fresh");
  list().insertBefore(note, [...list().children].find((other) => numberOf(other) < numberOf(note)) ?? null);
  list().children[keep]?.remove();
}

/** Some notes were missed. A reload would lose what the visitor is typing, so only the list and its links are fetched. */
async function loadAgain() {
  const fresh = parse(await (await fetch(location.href)).text());
  for (const part of fresh.querySelectorAll("#notes, .pages")) {
    document.querySelector(part.id ? "#notes" : ".pages").replaceWith(part);
  }
}
