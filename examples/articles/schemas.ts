import { z } from "zod";

const fields = {
  title: z.string().trim().min(1).max(120),
  body: z.string().min(1).max(10_000),
  tags: z.array(z.string().min(1).max(30)).max(10),
};

export const NewArticle = z.object({ ...fields, tags: fields.tags.default([]) }).meta({ id: "NewArticle" });
export const ArticleChanges = z.object(fields).partial().meta({ id: "ArticleChanges" });
export const Article = z.object({
  id: z.int(),
  slug: z.string().describe("Made from the first title, and never changed."),
  ...fields,
  published: z.date(),
}).meta({ id: "Article" });

export const NewComment = z.object({
  author: z.string().trim().min(1).max(60),
  text: z.string().trim().min(1).max(1000),
}).meta({ id: "NewComment" });
export const Comment = z.object({ id: z.int(), ...NewComment.shape }).meta({ id: "Comment" });

export const Search = z.object({
  q: z.string().max(100).optional().describe("Text that the title or the body must contain."),
  tag: z.array(z.string()).default([]).describe("Tags that an article must all have. Repeat it for each."),
  limit: z.int().min(1).max(100).default(20),
  offset: z.int().min(0).default(0),
});
export const Page = z.object({ total: z.int(), articles: z.array(Article) });

export const ArticleId = z.object({ id: z.int() });
export const Day = z.object({ year: z.string(), month: z.string(), day: z.string() }).refine(
  ({ year, month, day }) => z.iso.date().safeParse(`${year}-${month}-${day}`).success,
  "is not a day of the calendar",
);

export const Stats = z.object({ articles: z.int(), comments: z.int() });
