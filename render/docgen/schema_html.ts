/** JSON Schema for people to read. */
import { escapeHtml } from "../../router/internal/mod.ts";
import type { JsonSchema } from "../../router/schema/outline.ts";
import { SCHEMAS } from "./components.ts";

/** A row of a table of properties or parameters. */
export interface FieldRow {
  readonly name: string;
  readonly place?: string;
  readonly required: boolean;
  readonly schema: JsonSchema;
}

const CONSTRAINTS = {
  minimum: "at least",
  exclusiveMinimum: "above",
  maximum: "at most",
  exclusiveMaximum: "below",
  multipleOf: "multiple of",
  minLength: "min. length",
  maxLength: "max. length",
  minItems: "min. items",
  maxItems: "max. items",
  pattern: "pattern",
  default: "default",
};

export function schemaId(name: string): string {
  return `schema-${escapeHtml(name)}`;
}

/** Plain text, with blank lines between its paragraphs. */
export function paragraphs(text: unknown): string {
  return typeof text === "string" && text ? text.split(/\n\n+/).map((one) => `<p>${escapeHtml(one)}</p>`).join("") : "";
}

/** Renders a schema outside any table. */
export function schemaBlock(schema: JsonSchema): string {
  const type = schema.properties ? "" : `<span class="type">${typeOf(schema)}</span>`;
  return type + notes(schema) + tablesIn(schema);
}

export function fieldTable(rows: readonly FieldRow[]): string {
  const html = rows.map(({ name, place, required, schema }) => {
    const marks = [place, required ? "required" : ""].filter(Boolean).join(", ");
    return `<tr><th scope="row"><code>${escapeHtml(name)}</code> <small>${marks}</small></th>` +
      `<td><span class="type">${typeOf(schema)}</span>${notes(schema)}${tablesIn(schema)}</td></tr>`;
  });
  return `<table>${html.join("")}</table>`;
}

function typeOf(schema: JsonSchema | boolean | undefined): string {
  if (typeof schema !== "object") return schema === false ? "nothing" : "any";
  if (schema.$ref) {
    const name = schema.$ref.replace(SCHEMAS, "");
    return `<a href="#${schemaId(name)}">${escapeHtml(name)}</a>`;
  }
  const values = "const" in schema ? [schema.const] : schema.enum;
  if (values) return escapeHtml(values.map((value) => JSON.stringify(value)).join(" | "));
  const alternatives = schema.anyOf ?? schema.oneOf;
  if (alternatives) return [...new Set(alternatives.map(typeOf))].join(" | ");
  if (schema.prefixItems) return `[${schema.prefixItems.map(typeOf).join(", ")}]`;
  if (schema.type === "array") return `list of ${typeOf(schema.items)}`;
  if (!schema.properties && typeof schema.additionalProperties === "object") {
    return `map of ${typeOf(schema.additionalProperties)}`;
  }
  if (!schema.type && schema.allOf) return schema.allOf.map(typeOf).join(" and ");
  if (schema.format === "binary") return "file";
  return escapeHtml([schema.type ?? "any"].flat().join(" | ") + (schema.format ? ` (${schema.format})` : ""));
}

function notes(schema: JsonSchema): string {
  const facts = Object.entries(CONSTRAINTS).filter(([keyword]) => isWorthSaying(schema, keyword)).map(
    ([keyword, words]) => {
      const value = schema[keyword];
      return `${words} <code>${escapeHtml(keyword === "pattern" ? String(value) : JSON.stringify(value))}</code>`;
    },
  );
  return (facts.length > 0 ? ` <small>${facts.join(", ")}</small>` : "") + paragraphs(schema.description);
}

/** Hides the noise that libraries add: the safe range of every integer, and the regex of every format. */
function isWorthSaying(schema: JsonSchema, keyword: string): boolean {
  if (schema[keyword] === undefined || Math.abs(schema[keyword] as number) === Number.MAX_SAFE_INTEGER) return false;
  return keyword !== "pattern" || !schema.format;
}

/** The properties of the schema, and of the objects inside it that have no name to link to. */
function tablesIn(schema: JsonSchema | boolean | undefined): string {
  if (typeof schema !== "object") return "";
  const { properties = {}, required = [], items, additionalProperties } = schema;
  const rows = Object.entries(properties).map(([name, schema]) => ({
    name,
    required: required.includes(name),
    schema,
  }));
  const join = (list: JsonSchema[] = [], word = "") => list.map(tablesIn).filter(Boolean).join(word);
  return (rows.length > 0 ? fieldTable(rows) : "") + tablesIn(items) + tablesIn(additionalProperties) +
    join(schema.prefixItems) + join(schema.allOf) + join(schema.anyOf ?? schema.oneOf, '<p class="quiet">or</p>');
}
