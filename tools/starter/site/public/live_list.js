// Keeps the list of posts up to date.
import { follow } from "./feed.js";

const list = () => document.getElementById("posts");
const parse = (html) => new DOMParser().parseFromString(html, "text/html");

let loaded = Promise.resolve(); // a change waits while the whole list is loaded again

follow("/feed", list().dataset.cursor, (type, data) => {
  if (type === "message") loaded.then(() => show(JSON.parse(data)));
  if (type === "reset") loaded = loaded.then(loadAgain).catch(console.error); // some changes were missed
});

function show({ id, html }) {
  list().querySelector(`[data-id="${id}"]`)?.remove();
  if (!html || id < Number(list().dataset.older)) return;
  const next = [...list().querySelectorAll("[data-id]")].find((card) => Number(card.dataset.id) < id);
  // The server's template has escaped what the author wrote.
  (next ?? list().lastElementChild).before(parse(html).querySelector("article"));
}

async function loadAgain() {
  const response = await fetch("/");
  if (response.ok) list().replaceWith(parse(await response.text()).getElementById("posts"));
}
