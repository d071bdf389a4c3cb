import type { Context, InputError, Router } from "@psijs/psi";
import { bodyLimit, rateLimit } from "@psijs/psi/middleware";
import { csv, json, negotiate, redirect, signedCookie, view, xml } from "@psijs/psi/render";
import { Draft, type Guestbook, MAX_MESSAGE, MAX_NAME } from "./guestbook.ts";

const MONTH = 30 * 24 * 60 * 60_000;
const SHOWN = 20;

interface Form {
  values: Readonly<Record<string, unknown>>;
  errors: Readonly<Record<string, string>>;
}

export function pages(site: Router, book: Guestbook, options: { secret: string; notesPerMinute: number }): void {
  const visitor = signedCookie({ name: "visitor", secrets: [options.secret], maxAge: MONTH });

  const home = (ctx: Context, form: Form, status = 200) => {
    const data = { ...form, notes: book.notes.slice(0, SHOWN), lastId: book.lastId, SHOWN, MAX_NAME, MAX_MESSAGE };
    return view(ctx, "home", data, { status, headers: { "cache-control": "private, no-cache" } });
  };
  const showErrors = ({ errors, values, status }: InputError, _request: Request, ctx: Context) =>
    home(ctx, { values, errors: Object.fromEntries(errors.map(({ path, message }) => [path, message])) }, status);

  site.get("/", { name: "home" }, async (request, ctx) => {
    return home(ctx, { values: { name: await visitor.get(request) }, errors: {} });
  });

  site.with(bodyLimit(16 * 1024), rateLimit({ limit: options.notesPerMinute, window: 60_000 }))
    .post("/", { body: Draft, onInvalid: showErrors }, (_request, ctx) => {
      book.add(ctx.input.body);
      return visitor.set(redirect(ctx.urlFor("home"), 303), ctx.input.body.name);
    });

  site.get("/notes", { name: "notes" }, (request) =>
    negotiate(request, {
      "application/json": () => json(book.notes),
      "application/xml": () => xml({ notes: { note: book.notes } }),
    }));

  site.get("/notes.csv", { name: "download" }, () => {
    const columns = ["id", "time", "name", "link", "message"];
    return csv([...book.notes], { columns, bom: true, download: "guestbook.csv" });
  });
}
