// A double click must not send a form twice. If no new page has come after five seconds, the form works again.
let sent;

addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented) return; // a script sends this form, and the page stays
  if (form === sent || (form.dataset.confirm && !confirm(form.dataset.confirm))) return event.preventDefault();
  sent = form;
  setTimeout(() => sent = undefined, 5000);
});
addEventListener("pageshow", () => sent = undefined);

// A browser ignores autofocus if the address has a fragment, as it does after the skip link.
addEventListener("load", () => document.querySelector("[autofocus]")?.focus());
