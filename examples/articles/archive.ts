import type { z } from "zod";
import { type Database, inTransaction } from "../database.ts";
import type * as schemas from "./schemas.ts";

/** `version` grows with each change. The API sends it as the ETag. */
export type Article = z.output<typeof schemas.Article> & { version: number };
export type Comment = z.output<typeof schemas.Comment>;
type Fields = z.output<typeof schemas.NewArticle>;
type Row = Omit<Article, "tags" | "published"> & { tags: string; published: number };

/** Anyone may write, so the oldest entries make room for new ones. */
const MAX_ARTICLES = 500;
const MAX_COMMENTS = 50;

const TABLES = `
  CREATE TABLE articles (id INTEGER PRIMARY KEY AUTOINCREMENT, slug TEXT UNIQUE, title TEXT NOT NULL,
    body TEXT NOT NULL, tags TEXT NOT NULL, published INTEGER NOT NULL, version INTEGER NOT NULL DEFAULT 1);
  CREATE TABLE comments (id INTEGER PRIMARY KEY AUTOINCREMENT, article INTEGER NOT NULL, author TEXT NOT NULL,
    text TEXT NOT NULL);
  CREATE INDEX comments_by_article ON comments (article);
  CREATE TRIGGER remove_comments AFTER DELETE ON articles BEGIN DELETE FROM comments WHERE article = old.id; END;`;

/** Articles and their comments. Texts are stored as JSON, since some drivers cut a text at a NUL. */
export class Archive {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
    inTransaction(db, () => {
      if (this.#rows("SELECT 1 FROM sqlite_master WHERE name = 'articles'").length > 0) return;
      db.exec(TABLES);
      this.#addSamples();
    });
  }

  /** Goes back to the sample articles. */
  reset(): void {
    inTransaction(this.#db, () => {
      this.#db.exec("DELETE FROM articles; DELETE FROM sqlite_sequence WHERE name IN ('articles', 'comments')");
      this.#addSamples();
    });
  }

  /** Newest first. */
  list(): Article[] {
    return this.#articles("SELECT * FROM articles ORDER BY id DESC");
  }

  find(id: number): Article | undefined {
    return this.#articles("SELECT * FROM articles WHERE id = ?", id)[0];
  }

  findBySlug(slug: string): Article | undefined {
    return this.#articles("SELECT * FROM articles WHERE slug = ?", slug)[0];
  }

  add(fields: Fields, published: Date): Article {
    return inTransaction(this.#db, () => this.#add(fields, published));
  }

  /** Calls `write` with the article as it is now, which no other worker can change until `write` returns. */
  locked<T>(id: number, write: (article: Article | undefined) => T): T {
    return inTransaction(this.#db, () => write(this.find(id)));
  }

  change(article: Article, changes: Partial<Fields>): Article {
    const sql = "UPDATE articles SET title = ?, body = ?, tags = ?, version = version + 1 WHERE id = ? RETURNING *";
    return this.#articles(sql, ...columnsOf({ ...article, ...changes }), article.id)[0];
  }

  remove(id: number): void {
    this.#rows("DELETE FROM articles WHERE id = ?", id);
  }

  comments(id: number): Comment[] {
    return this.#rows<Comment>("SELECT * FROM comments WHERE article = ? ORDER BY id", id)
      .map(({ id, author, text }) => ({ id, author: JSON.parse(author), text: JSON.parse(text) }));
  }

  addComment(article: number, { author, text }: z.output<typeof schemas.NewComment>): Comment {
    const sql = "INSERT INTO comments (article, author, text) VALUES (?, ?, ?) RETURNING id";
    const [{ id }] = this.#rows<Comment>(sql, article, JSON.stringify(author), JSON.stringify(text));
    const older = `SELECT id FROM comments WHERE article = ? ORDER BY id DESC LIMIT -1 OFFSET ${MAX_COMMENTS}`;
    this.#rows(`DELETE FROM comments WHERE id IN (${older})`, article);
    return { id, author, text };
  }

  #add(fields: Fields, published: Date): Article {
    const sql = "INSERT INTO articles (title, body, tags, published) VALUES (?, ?, ?, ?) RETURNING id";
    const [{ id }] = this.#rows<Row>(sql, ...columnsOf(fields), published.getTime());
    let slug = fields.title.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "").match(/[a-z0-9]+/g)?.join("-") ??
      "article";
    while (this.findBySlug(slug)) slug += `-${id}`;
    const older = `SELECT id FROM articles ORDER BY id DESC LIMIT -1 OFFSET ${MAX_ARTICLES}`;
    this.#rows(`DELETE FROM articles WHERE id IN (${older})`);
    return this.#articles("UPDATE articles SET slug = ? WHERE id = ? RETURNING *", slug, id)[0];
  }

  #addSamples(): void {
    this.#add({ title: "Hello, Psi", body: "A request goes in.", tags: ["news"] }, new Date("2026-01-15T09:00Z"));
    this.#add({ title: "Errors are values", body: "Return them.", tags: ["design"] }, new Date("2026-02-01T12:30Z"));
  }

  #articles(sql: string, ...values: (string | number)[]): Article[] {
    return this.#rows<Row>(sql, ...values).map((row) => ({
      ...row,
      title: JSON.parse(row.title),
      body: JSON.parse(row.body),
      tags: JSON.parse(row.tags),
      published: new Date(row.published),
    }));
  }

  #rows<T>(sql: string, ...values: (string | number)[]): T[] {
    return this.#db.prepare(sql).all(...values) as T[];
  }
}

function columnsOf({ title, body, tags }: Fields): string[] {
  return [title, body, tags].map((value) => JSON.stringify(value));
}
