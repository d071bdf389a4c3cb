/** Puts each new note at the top of the list. The browser reconnects by itself, and says where it left off. */
export function follow({ url, keep }) {
  const list = document.getElementById("notes");
  const status = document.getElementById("status");
  const show = (text) => status.textContent = status.dataset.state = text;

  const feed = new EventSource(`${url}?after=${list.dataset.after}`);
  feed.addEventListener("open", () => show("Live"));
  feed.addEventListener("error", () => show(feed.readyState === EventSource.CLOSED ? "Offline" : "Reconnecting"));
  feed.addEventListener("message", ({ data }) => {
    // The server's template has escaped what the visitor wrote.
    const note = parse(data).querySelector("li");
    if (document.getElementById(note.id)) return;
    note.classList.add("fresh");
    list.prepend(note);
    list.children[keep]?.remove();
  });
  // Some notes were missed. A reload would lose what the visitor is typing, so only the list is fetched again.
  feed.addEventListener("reset", async () => {
    feed.close();
    const fresh = parse(await (await fetch(location.href)).text()).getElementById("notes");
    list.replaceWith(fresh);
    follow({ url, keep });
  });
}

function parse(html) {
  return new DOMParser().parseFromString(html, "text/html");
}
