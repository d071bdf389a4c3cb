import { contextKey, type Controller, HttpError, type Middleware, type Router } from "@psijs/psi";
import { json, noContent } from "@psijs/psi/render";
import { z } from "zod";
import * as schemas from "./schemas.ts";
import type { Article, Store } from "./store.ts";

const current = contextKey<Article>("article");
const tags = ["Articles"];
const MISSING = "No such article";

/** Everything under `/articles`. */
export function articles(store: Store, now: () => number): Controller {
  return {
    routes(r) {
      r.get("/", {
        name: "listArticles",
        summary: "List or search the articles, newest first",
        tags,
        query: schemas.Search,
        responses: { 200: schemas.Page },
      }, (_request, ctx) => {
        const { q = "", tag, limit, offset } = ctx.input.query;
        const found = store.list().filter(({ title, body, tags }) =>
          `${title}\n${body}`.toLowerCase().includes(q.toLowerCase()) && tag.every((one) => tags.includes(one))
        );
        return json({ total: found.length, articles: found.slice(offset, offset + limit) });
      });

      r.post("/", {
        name: "addArticle",
        summary: "Publish an article",
        tags,
        body: schemas.NewArticle,
        responses: { 201: { description: "The article, whose URL is in Location", body: schemas.Article } },
      }, (_request, ctx) => {
        const article = store.add(ctx.input.body, new Date(now()));
        return json(article, { status: 201, headers: { location: ctx.urlFor("getArticle", { id: article.id }) } });
      });

      r.get("/{year:[0-9]{4}}-{month:[0-9]{2}}-{day:[0-9]{2}}", {
        name: "listArticlesOfDay",
        summary: "List the articles of one day, in UTC",
        tags,
        params: schemas.Day,
        responses: { 200: z.array(schemas.Article) },
      }, (_request, ctx) => {
        const { year, month, day } = ctx.input.params;
        return json(
          store.list().filter(({ published }) => published.toISOString().startsWith(`${year}-${month}-${day}`)),
        );
      });

      r.get("/by-slug/{slug:[a-z0-9-]+}", {
        name: "getArticleBySlug",
        summary: "Read an article by its slug",
        tags,
        responses: { 200: schemas.Article, 404: MISSING },
      }, (_request, ctx) => {
        const article = store.findBySlug(ctx.params.slug);
        return article ? json(article) : new HttpError(404, MISSING);
      });

      r.route("/{id:[0-9]+}", (r) => {
        r.use(articleLoader(store));
        oneArticle(r, store);
        r.route("/comments", (r) => comments(r, store));
      });
    },
  };
}

function articleLoader(store: Store): Middleware {
  return function loadArticle(next) {
    return (request, ctx) => {
      const article = store.find(Number(ctx.params.id));
      if (!article) return new HttpError(404, MISSING);
      ctx.set(current, article);
      return next(request, ctx);
    };
  };
}

function oneArticle(r: Router<{ id: string }>, store: Store): void {
  const common = { tags, params: schemas.ArticleId };
  const responses = { 200: schemas.Article, 404: MISSING };

  r.get("/", { ...common, name: "getArticle", summary: "Read an article", responses }, (_request, ctx) => {
    return json(ctx.get(current));
  });

  r.patch("/", {
    ...common,
    name: "changeArticle",
    summary: "Change some fields of an article",
    body: schemas.ArticleChanges,
    responses,
  }, (_request, ctx) => json(Object.assign(ctx.get(current), ctx.input.body)));

  r.delete("/", {
    ...common,
    name: "deleteArticle",
    summary: "Delete an article and its comments",
    responses: { 204: "It is gone", 404: MISSING },
  }, (_request, ctx) => {
    store.remove(ctx.input.params.id);
    return noContent();
  });
}

function comments(r: Router<{ id: string }>, store: Store): void {
  const common = { tags: ["Comments"], params: schemas.ArticleId };

  r.get("/", {
    ...common,
    name: "listComments",
    summary: "List an article's comments, oldest first",
    responses: { 200: z.array(schemas.Comment), 404: MISSING },
  }, (_request, ctx) => json(store.comments(ctx.input.params.id)));

  r.post("/", {
    ...common,
    name: "addComment",
    summary: "Comment on an article",
    body: schemas.NewComment,
    responses: { 201: schemas.Comment, 404: MISSING },
  }, (_request, ctx) => {
    const comment = store.addComment(ctx.input.params.id, ctx.input.body);
    return comment ? json(comment, 201) : new HttpError(404, MISSING);
  });
}
