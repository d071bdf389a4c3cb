// A double click must not send a form twice. If no new page has come after five seconds, forms work again.
let sentAt = -Infinity;

addEventListener("submit", (event) => {
  if (event.timeStamp - sentAt < 5000) event.preventDefault();
  else sentAt = event.timeStamp;
});
addEventListener("pageshow", () => sentAt = -Infinity);
