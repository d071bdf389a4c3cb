/** Route lists, and the requests and answers that go with them. */
import type { BenchRoute } from "./apps/contract.ts";

export interface Sample extends BenchRoute {
  readonly path: string;
  readonly answer: string;
}

/** A small REST API: five routes for each of so many resources. */
export function restRoutes(resources: number): string[] {
  return Array.from({ length: resources }, (_, n) => `/api/${["users", "posts", "teams", "orders"][n % 4]}-${n}`)
    .flatMap((
      base,
    ) => [`GET ${base}`, `POST ${base}`, `GET ${base}/:id`, `PUT ${base}/:id`, `GET ${base}/:id/notes/:note`]);
}

/** The pages of a site, with no params. */
export function literalRoutes(count: number): string[] {
  return Array.from({ length: count }, (_, n) => `GET /${["docs", "blog", "guide/topics"][n % 3]}/page-${n}.html`);
}

/** Leaves out what the peers cannot express, such as `{base}...{head}`, and names the params by position. */
export function toSamples(lines: readonly string[]): Sample[] {
  const samples = new Map<string, Sample>();
  for (const line of lines) {
    const [method, text] = line.split(" ");
    let count = 0;
    const pattern = text.replace(/\/(?:\{[\w-]+\}|:\w+)(?=\/|$)/g, () => `/:p${count++}`);
    if (/[{*]/.test(pattern) || samples.has(method + pattern)) continue;
    const label = `${samples.size} `;
    const path = pattern.replace(/:p(\d+)/g, "value-$1");
    const [last, answer] = count > 0 ? [`p${count - 1}`, `${label}value-${count - 1}`] : [undefined, label];
    samples.set(method + pattern, { method, pattern, last, label, path, answer });
  }
  // Hono takes the first route that matches, so literals must come before params.
  const order = ({ pattern }: Sample) => pattern.replaceAll(":", "~");
  return [...samples.values()].sort((a, b) => Number(order(a) > order(b)) - Number(order(a) < order(b)));
}
