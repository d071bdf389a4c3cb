import { type Context, HttpError, type Params, provide, type Router } from "@psijs/psi";
import { byIp, coalesce, throttle } from "@psijs/psi/middleware";
import { formOf, redirect, sse, view } from "@psijs/psi/render";
import { z } from "zod";
import { formOn, text } from "./forms.ts";
import { session, sql, store, topics } from "./services.ts";
import { settings } from "./settings.ts";
import { loggedIn, user } from "./users.ts";

type Post = { id: number; userId: number; author: string; title: string; body: string; created: string };

const PAGE_SIZE = 10;
const editor = formOn("posts/edit", { title: text(80), body: text(2000) });

const findPost = (id: number) => sql<Post>`SELECT * FROM posts_with_authors WHERE id = ${id}`.at(0);

/** The post that the route's `{id}` names. */
export const post = provide("post", (_request, ctx) => findPost(+ctx.params.id) ?? new HttpError(404, "No such post."));
const isAuthor = provide("author", (_request, ctx: Context<Params, unknown, typeof post | typeof user>) => {
  return ctx.get(post).userId === ctx.get(user).id || new HttpError(403, "Only its author can change a post.");
});

/** Visitors without a session share the front page. A write that passes here, and redirects there, evicts it. */
const cached = coalesce({ anonymous: true, ttl: settings.isDeveloping ? 0 : 5000, store, name: "front-page" });

export function postRoutes(site: Router) {
  site.with(cached).get("/", { query: z.object({ before: z.int().optional() }) }, async (_request, ctx) => {
    const { before = Number.MAX_SAFE_INTEGER } = ctx.input.query;
    const cursor = await topics.cursor(); // before the query, so that the feed has whatever the page lacks
    const posts = sql<Post>`
      SELECT * FROM posts_with_authors WHERE id < ${before} ORDER BY id DESC LIMIT ${PAGE_SIZE + 1}`;
    const older = posts.splice(PAGE_SIZE).length > 0 ? posts.at(-1)!.id : undefined;
    return view(ctx, "posts/list", { posts, older, cursor, isFirstPage: !ctx.query.has("before") });
  });
  site.with(throttle({ limit: 20, key: byIp() }), throttle({ limit: 2000 }))
    .get("/feed", (_request, ctx) => sse(ctx, (signal, lastEventId) => changes(ctx, signal, lastEventId)));
  site.with(post).get("/posts/{id:[0-9]+}", (_request, ctx) => view(ctx, "posts/show", { post: ctx.get(post) }));

  site.with(loggedIn).get("/posts/new", (_request, ctx) => view(ctx, "posts/edit"));
  site.with(loggedIn, cached).post("/posts/new", editor, (_request, ctx) => {
    const { title, body } = ctx.input.body;
    const [{ id }] = sql<Post>`
      INSERT INTO posts (userId, title, body) VALUES (${ctx.get(user).id}, ${title}, ${body}) RETURNING id`;
    return announce(ctx, id, "Your post is published.");
  });

  const own = site.with(loggedIn, post, isAuthor);
  own.get("/posts/{id:[0-9]+}/edit", (_request, ctx) => view(ctx, "posts/edit", { form: formOf(ctx.get(post)) }));
  own.with(cached).post("/posts/{id:[0-9]+}/edit", editor, (_request, ctx) => {
    const { title, body } = ctx.input.body;
    sql`UPDATE posts SET title = ${title}, body = ${body} WHERE id = ${ctx.get(post).id}`;
    return announce(ctx, ctx.get(post).id, "Your post is saved.");
  });
  own.with(cached).post("/posts/{id:[0-9]+}/delete", (_request, ctx) => {
    sql`DELETE FROM posts WHERE id = ${ctx.get(post).id}`;
    return announce(ctx, ctx.get(post).id, "Your post is deleted.");
  });
}

/** Tells the writer, and the open pages of every worker, that a post has changed. */
function announce(ctx: Context, id: number, message: string) {
  ctx.waitUntil(topics.publish("posts", id));
  ctx.get(session).flash(message);
  return redirect("/", 303);
}

/** Each post that changes, rendered for this reader. A deleted post has no `html`. */
async function* changes(ctx: Context, signal: AbortSignal, lastEventId?: string) {
  for await (const event of topics.subscribe(["posts"], { after: lastEventId ?? ctx.query.get("after"), signal })) {
    const post = event.data === undefined ? undefined : findPost(event.data);
    const html = post && await (await view(ctx, "posts/card", { post })).text();
    yield { ...event, data: event.data && { id: event.data, html } };
  }
}
