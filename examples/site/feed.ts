import type { Handler } from "@psijs/psi";
import { sse, view } from "@psijs/psi/render";
import type { Guestbook } from "./guestbook.ts";

/** Sends each new note as HTML, from the template that the page itself uses. */
export function feed(book: Guestbook): Handler {
  return (_request, ctx) => {
    const shown = ctx.url.searchParams.get("after");
    return sse(ctx, async function* (signal, lastEventId) {
      for await (const note of book.after(Number(lastEventId ?? shown ?? book.lastId) || 0, signal)) {
        const fragment = await view(ctx, "partials/note", { note });
        yield { event: "note", id: note.id, data: await fragment.text() };
      }
    });
  };
}
