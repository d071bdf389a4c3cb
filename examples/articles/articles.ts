import { HttpError, provide, type Result, type Router } from "@psijs/psi";
import { byIp, idempotency, rateLimit } from "@psijs/psi/middleware";
import { checkPreconditions } from "@psijs/psi/render";
import type { Store } from "@psijs/psi/store";
import type { Archive, Article } from "./archive.ts";
import { articles, MISSING, oneArticle } from "./contract.ts";

/** Everything under `/articles`, and the quota of those who write there. */
export function addArticles(app: Router, archive: Archive, store: Store, now: () => number): void {
  // This API has no accounts, so a client is its address. With accounts, use the account's id.
  const client = byIp();
  const quota = rateLimit({
    limit: 1000,
    window: 86_400_000,
    key: client,
    store,
    name: "writes",
    refundIf: ({ ok }) => !ok,
  });
  // A replay does not reach the quota, and so is free.
  const writing = [idempotency({ store, scope: client }), quota];

  app.implement(articles, {
    "GET /usage": async (request, ctx) => ctx.reply(200, await quota.peek(client(request, ctx))),
    "GET /articles": (_request, ctx) => {
      const { q = "", tag, limit, offset } = ctx.input.query;
      const found = archive.list().filter(({ title, body, tags }) =>
        `${title}\n${body}`.toLowerCase().includes(q.toLowerCase()) && tag.every((one) => tags.includes(one))
      );
      return ctx.reply(200, { total: found.length, articles: found.slice(offset, offset + limit) });
    },
    "POST /articles": {
      use: writing,
      handler(_request, ctx) {
        const added = archive.add(ctx.input.body, new Date(now()));
        return ctx.reply(201, added, {
          headers: { ...tagOf(added), location: ctx.urlFor("getArticle", { id: added.id }) },
        });
      },
    },
    "GET /articles/{year:[0-9]{4}}-{month:[0-9]{2}}-{day:[0-9]{2}}": (_request, ctx) => {
      const { year, month, day } = ctx.input.params;
      const date = `${year}-${month}-${day}`;
      return ctx.reply(200, archive.list().filter(({ published }) => published.toISOString().startsWith(date)));
    },
    "GET /articles/by-slug/{slug:[a-z0-9-]+}": (_request, ctx) => {
      const found = archive.findBySlug(ctx.params.slug);
      return found ? ctx.reply(200, found) : ctx.reply(404);
    },
  });

  /** The check of If-Match and the write are one step, or another worker could come between them. */
  const ifUnchanged = (request: Request, id: number, write: (article: Article) => Result) =>
    archive.locked(id, (found) => found ? checkPreconditions(request, tagOf(found)) ?? write(found) : missing());
  const article = provide("article", (_request, ctx) => archive.find(Number(ctx.params.id)) ?? missing());

  app.implement(oneArticle, {
    "GET /articles/{id:[0-9]+}": {
      use: [article],
      handler(request, ctx) {
        const headers = tagOf(ctx.get(article));
        return checkPreconditions(request, headers) ?? ctx.reply(200, ctx.get(article), { headers });
      },
    },
    "PATCH /articles/{id:[0-9]+}": {
      use: writing,
      handler: (request, ctx) =>
        ifUnchanged(request, ctx.input.params.id, (found) => {
          const changed = archive.change(found, ctx.input.body);
          return ctx.reply(200, changed, { headers: tagOf(changed) });
        }),
    },
    "DELETE /articles/{id:[0-9]+}": {
      use: writing,
      handler: (request, ctx) =>
        ifUnchanged(request, ctx.input.params.id, ({ id }) => {
          archive.remove(id);
          return ctx.reply(204);
        }),
    },
    "GET /articles/{id:[0-9]+}/comments": {
      use: [article],
      handler: (_request, ctx) => ctx.reply(200, archive.comments(ctx.get(article).id)),
    },
    "POST /articles/{id:[0-9]+}/comments": {
      use: writing,
      handler: (_request, ctx) =>
        archive.locked(
          ctx.input.params.id,
          (found) => found ? ctx.reply(201, archive.addComment(found.id, ctx.input.body)) : missing(),
        ),
    },
  });
}

const missing = () => new HttpError(404, MISSING);
const tagOf = ({ version }: Article) => ({ etag: `"${version}"` });
