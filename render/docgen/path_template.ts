import { parsePath } from "../../router/match/pattern.ts";

/** A route's pattern as OpenAPI writes paths. */
export interface PathTemplate {
  readonly path: string;
  /** The path without its params' names. OpenAPI allows only one path of each form. */
  readonly form: string;
  readonly params: readonly TemplateParam[];
}

export interface TemplateParam {
  /** Its name in the template, where every param needs one. */
  readonly name: string;
  /** Its name in `ctx.params`. */
  readonly key: string;
  readonly regex: string | undefined;
}

export function pathTemplate(pattern: string): PathTemplate {
  const { segments, names } = parsePath(pattern);
  const taken = new Set(names);
  const params: TemplateParam[] = [];
  const placeholder = (key: string, regex?: string) => {
    let name = key;
    if (key === "" || key === "*") taken.add(name = freeName(key ? "path" : "param", taken));
    params.push({ name, key, regex });
    return `{${name}}`;
  };
  const path = segments.map(({ prefix, params, wildcard }) => {
    const filled = params.map(({ name, source, suffix }) => placeholder(name, source) + encodeLiteral(suffix));
    return `/${encodeLiteral(prefix)}${filled.join("")}${wildcard ? placeholder("*") : ""}`;
  }).join("");
  return { path, form: path.replace(/\{[^}]*\}/g, "{}"), params };
}

/** Returns `preferred` if it is free. Otherwise appends the lowest number, from 2, that makes it free. */
export function freeName(preferred: string, taken: { has(name: string): boolean }): string {
  let name = preferred;
  for (let number = 2; taken.has(name); number++) name = preferred + number;
  return name;
}

function encodeLiteral(text: string): string {
  return encodeURI(text).replaceAll("#", "%23");
}
