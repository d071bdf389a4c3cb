import type { Context, InputError } from "@psijs/psi";
import { view } from "@psijs/psi/render";
import { z } from "zod";

/** A route's options for a form. If a field is wrong, the page is shown again, with the messages and what was typed. */
export function formOn<Fields extends z.ZodRawShape>(page: string, fields: Fields) {
  const onInvalid = ({ form, status }: InputError, _: Request, ctx: Context) => view(ctx, page, { form }, status);
  return { body: z.object(fields), onInvalid };
}

/** Text that is not blank. A browser counts a line break as one character, but sends it as two. */
export function text(max: number) {
  return z.string().overwrite((typed) => typed.replaceAll("\r\n", "\n")).trim()
    .regex(/[^\s\p{Cc}\p{Default_Ignorable_Code_Point}]/u, "Fill this in.")
    .max(max, `Keep it to ${max} characters.`);
}

/** In lower case, so that one address is one account, with one lockout. */
export const email = z.string().trim().toLowerCase().max(254).pipe(z.email("Give an email address."));
export const newPassword = z.string().min(10, "Use at least 10 characters.").max(200, "Keep it to 200 characters.");
