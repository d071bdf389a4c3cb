import { type Context, provide, type Router } from "@psijs/psi";
import { signJwt, verifyJwt } from "@psijs/psi/jwt";
import { rateLimit } from "@psijs/psi/middleware";
import { hashPassword } from "@psijs/psi/password";
import { redirect, view } from "@psijs/psi/render";
import { costly, emailIn, lockout, logOut } from "./accounts.ts";
import { email, formOn, newPassword } from "./forms.ts";
import { sendMail } from "./mail.ts";
import { session, sql, store } from "./services.ts";
import { settings } from "./settings.ts";
import { findLogin, findUser } from "./users.ts";

/** A link is signed with the password's hash too. So it stops working once the password has changed. */
const secretFor = (hash: string) => settings.SECRET + hash;

async function mailLink(to: string, origin: string) {
  const found = findLogin(to);
  if (!found) return;
  const token = await signJwt({}, { secret: secretFor(found.hash), expiresIn: 30 * 60_000 });
  const link = new URL(`/reset/${found.id}?token=${token}`, origin);
  await sendMail(to, "Reset your password", `Choose a new password within half an hour:\n\n${link}\n`);
}

const linkOwner = provide("link owner", async (_request, ctx) => {
  const found = findLogin(findUser(ctx.params.id)?.email ?? "");
  const check = found && verifyJwt(ctx.query.get("token") ?? "", { secret: secretFor(found.hash) });
  return found && await check?.catch(() => false) ? found : refuseLink(ctx);
});

function refuseLink(ctx: Context) {
  ctx.get(session).flash("That link has expired, or has been used. Ask for a new one.", "error");
  return redirect("/forgot", 303);
}

export function passwordResetRoutes(site: Router) {
  const key = async (_request: Request, ctx: Context) => await emailIn(ctx) || crypto.randomUUID();
  const mails = rateLimit({ limit: 3, window: 60 * 60_000, store, name: "reset-mails", key });
  const reset = formOn("accounts/reset", { password: newPassword });

  site.get("/forgot", (_request, ctx) => view(ctx, "accounts/forgot"));
  site.with(costly, mails).post("/forgot", formOn("accounts/forgot", { email }), (_request, ctx) => {
    // After the response, so that its time does not tell who has an account. A client can forge ctx.url's host, so
    // only the local outbox may use that.
    ctx.waitUntil(() => mailLink(ctx.input.body.email, settings.SITE_URL ?? ctx.url.origin));
    ctx.get(session).flash("If that address has an account, a link is on its way.");
    return redirect("/login", 303);
  });

  site.with(linkOwner).get("/reset/{id}", (_request, ctx) => view(ctx, "accounts/reset"));
  site.with(costly, linkOwner).post("/reset/{id}", reset, async (_request, ctx) => {
    const { id, email, hash: old } = ctx.get(linkOwner);
    const hash = await hashPassword(ctx.input.body.password, { signal: ctx.signal });
    const [changed] = sql`UPDATE users SET hash = ${hash} WHERE id = ${id} AND hash = ${old} RETURNING id`;
    if (!changed) return refuseLink(ctx);
    await session.revoke(String(id));
    await lockout.reset(email);
    return logOut(ctx, "Your password is changed. Log in with it.", "/login");
  });
}
