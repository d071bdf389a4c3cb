import type { z } from "zod";
import type * as schemas from "./schemas.ts";

export type Article = z.output<typeof schemas.Article>;
export type Comment = z.output<typeof schemas.Comment>;

/** Anyone may write, so the oldest entries make room for new ones. */
const MAX_ARTICLES = 500;
const MAX_COMMENTS = 50;

/** Articles and their comments, in memory. */
export class Store {
  readonly #entries = new Map<number, { article: Article; comments: Comment[] }>();
  #lastArticle = 0;
  #lastComment = 0;

  constructor() {
    this.reset();
  }

  /** Goes back to the sample articles. */
  reset(): void {
    this.#entries.clear();
    this.#lastArticle = this.#lastComment = 0;
    this.add({ title: "Hello, Psi", body: "A request goes in.", tags: ["news"] }, new Date("2026-01-15T09:00Z"));
    this.add({ title: "Errors are values", body: "Return them.", tags: ["design"] }, new Date("2026-02-01T12:30Z"));
  }

  /** Newest first. */
  list(): Article[] {
    return Array.from(this.#entries.values(), ({ article }) => article).reverse();
  }

  find(id: number): Article | undefined {
    return this.#entries.get(id)?.article;
  }

  findBySlug(slug: string): Article | undefined {
    return this.list().find((article) => article.slug === slug);
  }

  add(fields: z.output<typeof schemas.NewArticle>, published: Date): Article {
    const id = ++this.#lastArticle;
    let slug = fields.title.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").match(/[a-z0-9]+/g)?.join("-") ??
      "article";
    while (this.findBySlug(slug)) slug += `-${id}`;
    const article = { id, slug, ...fields, published };
    this.#entries.set(id, { article, comments: [] });
    if (this.#entries.size > MAX_ARTICLES) this.remove(this.#entries.keys().next().value!);
    return article;
  }

  remove(id: number): void {
    this.#entries.delete(id);
  }

  comments(id: number): Comment[] {
    return this.#entries.get(id)?.comments ?? [];
  }

  /** Gives nothing if the article is gone. */
  addComment(id: number, fields: z.output<typeof schemas.NewComment>): Comment | undefined {
    const comments = this.#entries.get(id)?.comments;
    if (!comments) return undefined;
    if (comments.push({ id: ++this.#lastComment, ...fields }) > MAX_COMMENTS) comments.shift();
    return comments.at(-1);
  }
}
