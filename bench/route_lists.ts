/** Route lists, and the requests and answers that go with them. */
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import type { BenchRoute } from "./apps/contract.ts";

export interface Sample extends BenchRoute {
  readonly path: string;
  readonly answer: string;
}

/** Reads `METHOD /pattern` lines: a text file, a JSON array, or a JSON object of named arrays. */
export function readRouteLists(file: string): Record<string, string[]> {
  const bytes = readFileSync(file);
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  const content = new TextDecoder(encoding, { fatal: true }).decode(bytes)
    .trim();
  const parsed = /^[[{]/.test(content) ? JSON.parse(content) : content.split(/\s*[\r\n]\s*/);
  const lists: Record<string, string[]> = Array.isArray(parsed) ? { [basename(file)]: parsed } : parsed;
  for (const line of Object.values(lists).flat()) {
    if (!/^[A-Z]+ \/\S*$/.test(line)) {
      throw new Error(`${file}: ${JSON.stringify(line)} is not "METHOD /pattern"`);
    }
  }
  return lists;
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
