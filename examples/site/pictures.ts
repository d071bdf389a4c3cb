/** The account's page, where a user uploads a picture. */
import { join } from "node:path";
import { type Context, type Form, HttpError, invalid, type Router } from "@psijs/psi";
import { bodyLimit, rateLimit, timeout, uploads } from "@psijs/psi/middleware";
import { file, formOf, redirect, saveUpload, view } from "@psijs/psi/render";
import { z } from "zod";
import type { Account } from "./accounts.ts";
import type { Services } from "./services.ts";

const Picture = z.object({ picture: z.file("Choose a picture.") });

/** A file's name and type are the client's word, so its first bytes decide. SVG is left out: it can hold scripts. */
const SIGNATURES = {
  "image/png": /^89504e470d0a1a0a/,
  "image/jpeg": /^ffd8ff/,
  "image/gif": /^47494638/,
  "image/webp": /^52494646.{8}57454250/,
};

export function pictureUrl(ctx: Context, account: Account | undefined): string | undefined {
  if (account?.pictureType) return ctx.urlFor("picture", { name: account.name }, { v: account.pictureVersion! });
}

export function pictures(site: Router, { accounts, session, store }: Services, folder: string): void {
  const user = session.required({ loginUrl: "/login" });
  const show = (ctx: Context, form: Form, status = 200) => {
    const picture = pictureUrl(ctx, accounts.find(ctx.get(session).user!));
    return view(ctx, "account", { form, picture, types: Object.keys(SIGNATURES) }, status);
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
    const type = await typeOf(ctx.input.body.picture);
    if (!type) return invalid("body", "picture", "That is not a PNG, JPEG, GIF or WebP picture.");
    await saveUpload(ctx.input.body.picture, pathOf(ctx.get(user)));
    accounts.setPicture(ctx.get(user), type);
    ctx.get(session).flash("Your picture is saved.");
    return redirect(ctx.urlFor("account"), 303);
  });

  site.get("/pictures/{name}", { name: "picture" }, (request, ctx) => {
    const account = accounts.find(ctx.params.name);
    if (!account?.pictureType) return new HttpError(404);
    return file(request, pathOf(account.name), { contentType: account.pictureType });
  });
}

async function typeOf(picture: File): Promise<string | undefined> {
  const start = new Uint8Array(await picture.slice(0, 12).arrayBuffer());
  const hex = Array.from(start, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(hex))?.[0];
}
