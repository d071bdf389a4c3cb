/** What the API takes and answers. The server implements it, and a client imports its type. */
import type { Contract } from "@psijs/psi";
import { z } from "zod";
import * as schemas from "./schemas.ts";

export const MISSING = "No such article";

const tags = ["Articles"];
const params = schemas.ArticleId;
const adminOnly = { tags: ["Admin"], security: ["adminToken"] };
const tagged = { body: schemas.Article, headers: { etag: "Its version. Send it as If-Match to change or delete it." } };
const ifMatch = z.object({ "if-match": z.string().optional().describe("The ETag that the article must still have.") });
const conditional = { 404: MISSING, 412: "The article has changed since" };

export const articles = {
  "GET /usage": {
    name: "getUsage",
    summary: "See how many writes are left of your daily quota",
    tags: ["Quota"],
    responses: { 200: z.object({ limit: z.int(), remaining: z.int() }) },
  },
  "GET /articles": {
    name: "listArticles",
    summary: "List or search the articles, newest first",
    tags,
    query: schemas.Search,
    responses: { 200: schemas.Page },
  },
  "POST /articles": {
    name: "addArticle",
    summary: "Publish an article",
    tags,
    body: schemas.NewArticle,
    responses: { 201: { ...tagged, headers: { ...tagged.headers, location: "Its URL." } } },
  },
  "GET /articles/{year:[0-9]{4}}-{month:[0-9]{2}}-{day:[0-9]{2}}": {
    name: "listArticlesOfDay",
    summary: "List the articles of one day, in UTC",
    tags,
    params: schemas.Day,
    responses: { 200: z.array(schemas.Article) },
  },
  "GET /articles/by-slug/{slug:[a-z0-9-]+}": {
    name: "getArticleBySlug",
    summary: "Read an article by its slug",
    tags,
    responses: { 200: schemas.Article, 404: MISSING },
  },
} satisfies Contract;

/** The routes that need an article to exist. */
export const oneArticle = {
  "GET /articles/{id:[0-9]+}": {
    name: "getArticle",
    summary: "Read an article",
    tags,
    params,
    responses: { 200: tagged, 304: "It is as If-None-Match says", 404: MISSING },
  },
  "PATCH /articles/{id:[0-9]+}": {
    name: "changeArticle",
    summary: "Change some fields of an article",
    tags,
    params,
    headers: ifMatch,
    body: schemas.ArticleChanges,
    responses: { 200: tagged, ...conditional },
  },
  "DELETE /articles/{id:[0-9]+}": {
    name: "deleteArticle",
    summary: "Delete an article and its comments",
    tags,
    params,
    headers: ifMatch,
    responses: { 204: "It is gone", ...conditional },
  },
  "GET /articles/{id:[0-9]+}/comments": {
    name: "listComments",
    summary: "List an article's comments, oldest first",
    tags: ["Comments"],
    params,
    responses: { 200: z.array(schemas.Comment), 404: MISSING },
  },
  "POST /articles/{id:[0-9]+}/comments": {
    name: "addComment",
    summary: "Comment on an article",
    tags: ["Comments"],
    params,
    body: schemas.NewComment,
    responses: { 201: schemas.Comment, 404: MISSING },
  },
} satisfies Contract;

/** Mounted at `/admin`. */
export const admin = {
  "GET /stats": {
    ...adminOnly,
    name: "getStats",
    summary: "Count the articles and comments",
    responses: { 200: schemas.Stats },
  },
  "POST /reset": {
    ...adminOnly,
    name: "reset",
    summary: "Go back to the sample articles",
    responses: { 204: "Done" },
  },
} satisfies Contract;
