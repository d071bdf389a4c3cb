/** Puts each new note at the top of the list. The browser reconnects by itself, and says where it left off. */
export function follow({ url, keep }) {
  const list = document.getElementById("notes");
  const status = document.getElementById("status");
  const show = (text) => status.textContent = status.dataset.state = text;

  const feed = new EventSource(url);
  feed.addEventListener("open", () => show("Live"));
  feed.addEventListener("error", () => show(feed.readyState === EventSource.CLOSED ? "Offline" : "Reconnecting"));
  feed.addEventListener("note", ({ data }) => {
    // The server's template has escaped what the visitor wrote.
    list.insertAdjacentHTML("afterbegin", data);
    list.firstElementChild.classList.add("fresh");
    list.children[keep]?.remove();
  });
}
