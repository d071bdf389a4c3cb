import type { Context, Form, Router } from "@psijs/psi";
import { bodyLimit, rateLimit } from "@psijs/psi/middleware";
import { csv, formOf, json, negotiate, redirect, signedCookie, view, xml } from "@psijs/psi/render";
import { Draft, MAX_MESSAGE, MAX_NAME } from "./guestbook.ts";
import { pictureUrl } from "./pictures.ts";
import type { Services } from "./services.ts";

const MONTH = 30 * 24 * 60 * 60_000;
const SHOWN = 20;

export function pages(site: Router, services: Services, options: { secret: string; notesPerMinute: number }): void {
  const { accounts, book, session, store, topics } = services;
  const visitor = signedCookie({ name: "visitor", secrets: [options.secret], maxAge: MONTH });
  // The cursor comes before the notes, so that one which is added in between is not missed.
  const home = async (ctx: Context, form: Form, status = 200) =>
    view(
      ctx,
      "home",
      { form, after: await topics.cursor(), notes: book.latest(SHOWN), SHOWN, MAX_NAME, MAX_MESSAGE },
      status,
    );

  site.get("/", { name: "home" }, async (request, ctx) => {
    return home(ctx, formOf({ name: ctx.get(session).user ?? await visitor.get(request) }));
  });

  site.with(bodyLimit(16 * 1024), rateLimit({ limit: options.notesPerMinute, window: 60_000, store, name: "notes" }))
    .post("/", { body: Draft, onInvalid: ({ form }, _request, ctx) => home(ctx, form, 422) }, async (_request, ctx) => {
      const { user } = ctx.get(session);
      const note = book.add(ctx.input.body, user && pictureUrl(ctx, accounts.find(user)));
      await topics.publish("notes", await (await view(ctx, "partials/note", { note })).text());
      const back = redirect(ctx.urlFor("home"), 303);
      return user ? back : visitor.set(back, ctx.input.body.name);
    });

  site.get("/notes", { name: "notes" }, (request) =>
    negotiate(request, {
      "application/json": () => json(book.latest()),
      "application/xml": () => xml({ notes: { note: book.latest() } }),
    }));

  site.get("/notes.csv", { name: "download" }, () => {
    const columns = ["id", "time", "name", "link", "message"];
    return csv(book.latest(), { columns, bom: true, download: "guestbook.csv" });
  });
}
