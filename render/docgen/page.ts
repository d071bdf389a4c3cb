/** The reference page of an OpenAPI document. */
import { escapeHtml } from "../../router/internal/mod.ts";
import type { JsonSchema } from "../../router/schema/outline.ts";
import { callHtml } from "./call_html.ts";
import { SCHEMAS } from "./components.ts";
import { type Answer, type Content, type OpenApiDocument, type Operation, OTHER_METHODS } from "./document.ts";
import { exampleOf } from "./examples.ts";
import { sampleCall } from "./sample_call.ts";
import { fieldTable, paragraphs, schemaBlock, schemaId } from "./schema_html.ts";

interface Entry {
  readonly id: string;
  readonly method: string;
  readonly path: string;
  readonly operation: Operation;
}

/** The whole page. `folder` is the relative URL of the handler's files. */
export function referencePage(
  { info, servers = [] }: OpenApiDocument,
  content: string,
  folder: string,
  canSend: boolean,
): string {
  const bases = servers.map(({ url }) => ` · Base URL <code>${escapeHtml(url)}</code>`).join("");
  return `<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>${escapeHtml(info.title)}</title>
<link rel="stylesheet" href="${escapeHtml(folder)}style.css">${
    canSend ? `<script src="${escapeHtml(folder)}try.js" defer></script>` : ""
  }
<header><h1>${escapeHtml(info.title)}</h1>
<p class="quiet">Version ${escapeHtml(info.version)}${bases} · <a href="${
    escapeHtml(folder)
  }openapi.json">OpenAPI</a></p>
${paragraphs(info.description)}</header>${content}`;
}

/** The part of the page that is slow to build. `base` is the absolute URL in front of the paths. */
export function referenceContent({ paths, components }: OpenApiDocument, base: string, canSend: boolean): string {
  const schemas = components.schemas as Record<string, JsonSchema>;
  const exampleHtml = ({ method, path, operation }: Entry) => {
    const [status, { content }] = Object.entries(operation.responses).find(([status]) => /^[123]/.test(status))!;
    if (status === "101") return "";
    const schema = Object.entries(content ?? {}).find(([type]) => type.endsWith("json"))?.[1].schema;
    return callHtml(
      sampleCall(method, path, operation, components, base),
      schema && exampleOf(schema, schemas),
      canSend,
    );
  };
  const sections = new Map<string, Entry[]>();
  for (const entry of entriesOf(paths)) {
    const tag = entry.operation.tags?.[0] ?? "Routes";
    sections.set(tag, [...sections.get(tag) ?? [], entry]);
  }
  let nav = "";
  let main = "";
  for (const [tag, entries] of sections) {
    const links = entries.map((entry) => `<a href="#${escapeHtml(entry.id)}">${signature(entry)}</a>`);
    nav += `<h2>${escapeHtml(tag)}</h2>${links.join("")}`;
    main += `<h2>${escapeHtml(tag)}</h2>${
      entries.map((entry) => operationHtml(entry, schemas, exampleHtml(entry))).join("\n")
    }`;
  }
  const schemes = Object.entries(components.securitySchemes ?? {}).map(([name, scheme]) => {
    const { description, ...facts } = scheme as Record<string, unknown>;
    const texts = Object.entries(facts).filter(([, value]) => typeof value === "string").map((fact) => fact.join(": "));
    return `<section><h3>${escapeHtml(name)}</h3>${paragraphs(texts.join(", "))}${paragraphs(description)}</section>`;
  });
  if (schemes.length > 0) main += `<h2>Authentication</h2>${schemes.join("")}`;
  nav += "<h2>Schemas</h2>";
  main += "<h2>Schemas</h2>";
  for (const [name, schema] of Object.entries(schemas)) {
    nav += `<a href="#${schemaId(name)}">${escapeHtml(name)}</a>`;
    main += `<section id="${schemaId(name)}"><h3>${escapeHtml(name)}</h3>${schemaBlock(schema)}</section>`;
  }
  return `<nav aria-label="Contents">${nav}</nav><main>${main}</main>`;
}

function entriesOf(paths: OpenApiDocument["paths"]): Entry[] {
  return Object.entries(paths).flatMap(([path, { [OTHER_METHODS]: others, ...standard }]) =>
    Object.entries({ ...standard, ...others }).map(([method, operation]) => ({
      id: `${method.toLowerCase()}${path}`.replaceAll("{", "(").replaceAll("}", ")"),
      method: method.toUpperCase(),
      path,
      operation: operation as Operation,
    }))
  );
}

function signature({ method, path }: Entry): string {
  const name = escapeHtml(method);
  return `<b class="method" data-method="${name}">${name}</b> <code>${escapeHtml(path)}</code>`;
}

function operationHtml(entry: Entry, schemas: Record<string, JsonSchema>, example: string): string {
  const { summary, description, deprecated, security, servers, parameters, requestBody, responses } = entry.operation;
  const needs = security?.map((choice) => Object.keys(choice)[0] ?? "none").join(" or ");
  const fields = parameters?.map(({ name, in: place, required, description, schema }) => (
    { name, place, required, schema: { description, ...schema } }
  ));
  const answers = Object.entries(responses).map(([status, { description, headers, content }]) =>
    `<dt data-class="${escapeHtml(status[0])}">${escapeHtml(status)}</dt>` +
    `<dd>${escapeHtml(description)}${content ? contentHtml(content) : ""}${headers ? headersHtml(headers) : ""}</dd>`
  );
  return [
    `<section id="${escapeHtml(entry.id)}"><h3>${signature(entry)}${deprecated ? " <mark>Deprecated</mark>" : ""}</h3>`,
    summary && `<p class="summary">${escapeHtml(summary)}</p>`,
    paragraphs(description),
    needs && `<p class="quiet">Authentication: ${escapeHtml(needs)}</p>`,
    servers && `<p class="quiet">Served at ${escapeHtml(servers.map(({ url }) => url).join(", "))}</p>`,
    fields && `<h4>Parameters</h4>${fieldTable(fields)}`,
    requestBody &&
    `<h4>Body${requestBody.required ? "" : " (optional)"}</h4>${contentHtml(requestBody.content, schemas)}`,
    `<h4>Responses</h4><dl>${answers.join("")}</dl>${example}</section>`,
  ].filter(Boolean).join("");
}

function headersHtml(headers: NonNullable<Answer["headers"]>): string {
  const items = Object.entries(headers).map(([name, { description, schema }]) =>
    `<br><small><code>${escapeHtml(name)}</code> ${escapeHtml(description ?? schema.description ?? "")}</small>`
  );
  return items.join("");
}

/** Media types that share a schema are shown once. A schema in `spelled` is shown in full as well as linked. */
function contentHtml(content: Content, spelled: Record<string, JsonSchema> = {}): string {
  const groups = new Map<string, string[]>();
  for (const [type, { schema }] of Object.entries(content)) {
    const named = schema?.$ref && spelled[schema.$ref.slice(SCHEMAS.length)];
    const block = (schema ? schemaBlock(schema) : "") + (named ? ` ${schemaBlock(named)}` : "");
    groups.set(block, [...groups.get(block) ?? [], type]);
  }
  return [...groups]
    .map(([block, types]) =>
      `<div class="content"><span class="quiet">${escapeHtml(types.join(", "))}</span> ${block}</div>`
    )
    .join("");
}
