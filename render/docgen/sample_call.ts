/** An example of a call to one operation, as its parts and as a `curl` line. */
import { escapeLog } from "../../router/internal/mod.ts";
import type { JsonSchema } from "../../router/schema/outline.ts";
import { SCHEMAS } from "./components.ts";
import type { OpenApiDocument, Operation, Parameter } from "./document.ts";
import { exampleOf } from "./examples.ts";

export interface SampleCall {
  readonly method: string;
  readonly url: string;
  readonly headers: readonly string[];
  readonly json?: string;
  /** The fields of a multipart form. A file has no value. */
  readonly form?: readonly [name: string, value: string | undefined][];
}

/** `base` is the absolute URL in front of the document's paths. */
export function sampleCall(
  method: string,
  path: string,
  { servers, parameters = [], security, requestBody }: Operation,
  components: OpenApiDocument["components"],
  base: string,
): SampleCall {
  const named = components.schemas as Record<string, JsonSchema>;
  const fieldsIn = (place: Parameter["in"]) =>
    parameters.filter((one) => one.in === place && one.required)
      .flatMap(({ name, schema }) => fieldsOf(name, exampleOf(schema, named)));
  const fields = {
    path: fieldsIn("path"),
    query: fieldsIn("query"),
    header: fieldsIn("header"),
    cookie: fieldsIn("cookie"),
  };
  const { type, scheme, name, in: place } =
    (components.securitySchemes?.[Object.keys(security?.[0] ?? {})[0]] ?? {}) as Record<string, string>;
  if (type === "apiKey") fields[place as Parameter["in"]]?.push([name, "KEY"]);
  else if (scheme?.toLowerCase() === "basic") fields.header.push(["authorization", "Basic CREDENTIALS"]);
  else if (type && type !== "mutualTLS") fields.header.push(["authorization", "Bearer TOKEN"]);
  if (fields.cookie.length > 0) fields.header.push(["cookie", fields.cookie.map((pair) => pair.join("=")).join("; ")]);

  const server = servers?.[0].url.replace(
    /\{(.*?)\}/g,
    (_whole, name) => servers[0].variables?.[name]?.default ?? name,
  );
  const filled = path.replace(
    /\{(.*?)\}/g,
    (_whole, name) => encodeURIComponent(new Map(fields.path).get(name) ?? name),
  );
  const query = `${new URLSearchParams(fields.query)}`;
  const url = (server ? resolved(server, base) : base) + filled + (query && `?${query}`);

  const [json, multipart] = ["application/json", "multipart/form-data"].map((type) =>
    requestBody?.content[type]?.schema
  );
  if (json) fields.header.push(["content-type", "application/json"]);
  const call = { method, url, headers: fields.header.map((pair) => pair.join(": ")) };
  if (json) return { ...call, json: JSON.stringify(exampleOf(json, named)) };
  return multipart ? { ...call, form: formOf(multipart, named) } : call;
}

/** Resolves a server's URL, which may be relative, and drops its trailing slash. */
export function resolved(url: string, base: string): string {
  return (URL.canParse(url, base) ? new URL(url, base).href : url).replace(/\/$/, "");
}

function formOf(schema: JsonSchema, named: Record<string, JsonSchema>): SampleCall["form"] {
  const { properties = {} } = schema.$ref ? named[schema.$ref.slice(SCHEMAS.length)] : schema;
  return Object.entries(properties).flatMap(([name, field]): [string, string | undefined][] =>
    [field, field.items as JsonSchema].some((one) => one?.format === "binary")
      ? [[name, undefined]]
      : fieldsOf(name, exampleOf(field, named))
  );
}

/** Flattens a value into fields, in the notation that queries and forms use for lists and objects. */
function fieldsOf(name: string, value: unknown): [string, string][] {
  if (typeof value !== "object" || value === null) return [[name, String(value ?? "text")]];
  return Object.entries(value).flatMap(([key, inner]) =>
    fieldsOf(Array.isArray(value) && typeof inner !== "object" ? name : `${name}[${key}]`, inner)
  );
}

export function curlLine({ method, url, headers, json, form = [] }: SampleCall): string {
  const words = [
    ...method === "HEAD" ? ["--head"] : method === "GET" && json === undefined ? [] : ["-X", method],
    // curl would read brackets and braces as a range of URLs, and a leading "@" as the name of a file.
    ...url.startsWith("http") && !/[[{]/.test(url) ? [url] : ["--globoff", "--url", url],
    ...headers.flatMap((header) => ["-H", header.replace(/^@/, "%40")]),
    ...json === undefined ? [] : ["--data-raw", json],
    ...form.flatMap(([name, value]) =>
      value === undefined ? ["-F", `${name.replaceAll("=", "%3D")}=@FILE`] : ["--form-string", `${name}=${value}`]
    ),
  ];
  return `curl ${words.map(quoted).join(" ")}`;
}

/** Quotes a word for a POSIX shell, and escapes the characters that a terminal would act on. */
function quoted(word: string): string {
  return /^[\w-]+$/.test(word) ? word : `'${escapeLog(word).replaceAll("'", "'\\''")}'`;
}
