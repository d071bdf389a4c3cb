/** The account's page, where a user uploads a picture. */
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { type Context, type Form, HttpError, invalid, type Router } from "@psijs/psi";
import { bodyLimit, rateLimit, timeout, uploads } from "@psijs/psi/middleware";
import { file, formOf, redirect, saveUpload, view } from "@psijs/psi/render";
import { z } from "zod";
import type { Account } from "./accounts.ts";
import { FORMATS } from "./picture_formats.ts";
import type { Services } from "./services.ts";

const Picture = z.object({ picture: z.file("Choose a picture.") });

export function pictureUrl(ctx: Context, account: Account | undefined): string | undefined {
  if (account?.pictureType) return ctx.urlFor("picture", { name: account.name }, { v: account.pictureVersion! });
}

export function pictures(site: Router, { accounts, session, store }: Services, folder: string): void {
  const user = session.required({ loginUrl: "/login" });
  const show = (ctx: Context, form: Form, status = 200) => {
    const picture = pictureUrl(ctx, accounts.find(ctx.get(session).user!));
    return view(ctx, "account", { form, picture, types: FORMATS.map(({ type }) => type) }, status);
  };
  // A prefix, since Windows keeps names such as "con" for itself.
  const pathOf = (name: string) => join(folder, `picture-${name}`);

  site.with(user).get("/account", { name: "account" }, (_request, ctx) => show(ctx, formOf()));

  site.with(
    user,
    rateLimit({ limit: 10, window: 60_000, store, name: "pictures" }),
    timeout(60_000),
    bodyLimit(4096),
    uploads({ dir: folder, maxFileSize: 2e6, maxFiles: 1 }),
  ).post("/account", {
    body: Picture,
    onInvalid: ({ form, status }, _request, ctx) => show(ctx, form, status),
  }, async (_request, ctx) => {
    const bytes = Buffer.from(await ctx.input.body.picture.arrayBuffer());
    const format = FORMATS.find(({ start }) => start.test(bytes.toString("hex", 0, 12)));
    if (!format) return invalid("body", "picture", "That is not a PNG, JPEG, GIF or WebP picture.");
    if (!format.isWhole(bytes)) return invalid("body", "picture", "The end of that picture is missing.");
    await saveUpload(ctx.input.body.picture, pathOf(ctx.get(user)));
    accounts.setPicture(ctx.get(user), format.type);
    ctx.get(session).flash("Your picture is saved.");
    return redirect(ctx.urlFor("account"), 303);
  });

  site.get("/pictures/{name}", { name: "picture" }, (request, ctx) => {
    const account = accounts.find(ctx.params.name);
    if (!account?.pictureType) return new HttpError(404);
    return file(request, pathOf(account.name), { contentType: account.pictureType });
  });
}
