import type { Context, Form, Router } from "@psijs/psi";
import { bodyLimit, rateLimit } from "@psijs/psi/middleware";
import { csv, formOf, json, negotiate, redirect, signedCookie, view, xml } from "@psijs/psi/render";
import { z } from "zod";
import { Draft, MAX_NOTES, type Note } from "./guestbook.ts";
import { pictureUrl } from "./pictures.ts";
import type { Services } from "./services.ts";

const MONTH = 30 * 24 * 60 * 60_000;
const PAGE_SIZE = 20;

export function pages(site: Router, services: Services, options: { secret: string; notesPerMinute: number }): void {
  const { accounts, book, session, store, topics } = services;
  const visitor = signedCookie({ name: "visitor", secrets: [options.secret], maxAge: MONTH });

  function withPictures(ctx: Context, notes: Note[]) {
    return notes.map((note) => ({ ...note, picture: note.account && pictureUrl(ctx, accounts.find(note.account)) }));
  }

  async function home(ctx: Context, form: Form, status: number, more: { before?: number; wait?: number } = {}) {
    // The cursor comes before the notes, so that one which is added in between is not missed.
    const after = await topics.cursor();
    const notes = withPictures(ctx, book.latest(PAGE_SIZE + 1, more.before));
    const older = notes.splice(PAGE_SIZE).length > 0 ? notes.at(-1)!.id : undefined;
    return view(
      ctx,
      "home",
      { form, after, notes, older, before: more.before, wait: more.wait, status, MAX_NOTES },
      status,
    );
  }

  site.get("/", { name: "home", query: z.object({ before: z.int().optional() }) }, async (request, ctx) => {
    return home(ctx, formOf({ name: ctx.get(session).user ?? await visitor.get(request) }), 200, ctx.input.query);
  });

  const fewNotes = rateLimit({
    limit: options.notesPerMinute,
    window: 60_000,
    store,
    name: "notes",
    refundIf: (response) => response.status >= 400,
    async onLimit(_request, ctx, { retryAfter }) {
      const typed = Object.fromEntries(await ctx.body.form().catch(() => []));
      return home(ctx, formOf(typed), 429, { wait: Math.ceil(retryAfter / 1000) });
    },
  });

  site.with(bodyLimit(16 * 1024), fewNotes)
    .post("/", { body: Draft, onInvalid: ({ form }, _request, ctx) => home(ctx, form, 422) }, async (_request, ctx) => {
      const { user } = ctx.get(session);
      const [note] = withPictures(ctx, [book.add(ctx.input.body, user)]);
      await topics.publish("notes", await (await view(ctx, "partials/note", { note })).text());
      const back = redirect(ctx.urlFor("home"), 303);
      return user ? back : visitor.set(back, ctx.input.body.name);
    });

  site.get("/notes", { name: "notes" }, (request, ctx) =>
    negotiate(request, {
      "application/json": () => json(withPictures(ctx, book.latest())),
      "application/xml": () => xml({ notes: { note: withPictures(ctx, book.latest()) } }),
    }));

  site.get("/notes.csv", { name: "download" }, () => {
    const columns = ["id", "time", "name", "link", "message"];
    return csv(book.latest(), { columns, bom: true, download: "guestbook.csv" });
  });
}
