/** CSV (RFC 4180). */
import { toJson } from "../router/internal/mod.ts";
import { responder } from "../router/response/respond.ts";
import { attachment, checkDownload } from "./files/attachment.ts";
import { type Items, textStream } from "./text_stream.ts";

/** The status and headers of a {@linkcode csv} response, and the shape of its table. */
export interface CsvInit extends ResponseInit {
  /**
   * The header row, and the members that are taken from object rows.
   * @default the first row's keys
   */
  readonly columns?: readonly string[];
  /**
   * Starts with a byte-order mark, without which Excel misreads text outside ASCII.
   * @default `false`
   */
  readonly bom?: boolean;
  /** Makes the browser save the table under this name. With `true`, the browser chooses the name. */
  readonly download?: string | boolean;
}

const asCsv = responder({ "content-type": "text/csv; charset=utf-8" }, ["columns", "bom", "download"]);

/** The start of a formula. Some spreadsheets skip leading space, and accept the full-width signs too. */
const FORMULA = /^(?:[\t\r\n]|[\s\0]*[=+\-@\uff1d\uff0b\uff0d\uff20])/;
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?$/;
/** Semicolons and tabs separate cells in some spreadsheets. */
const NEEDS_QUOTES = /[",;\t\r\n]/;

/**
 * Streams rows, which are arrays or objects, as CSV. Text that a spreadsheet would run as a formula gets a `'` in
 * front, so that it stays text.
 *
 * @example
 * ```ts
 * import { csv } from "@psijs/psi/render";
 *
 * const response = csv([{ name: "Ada", note: "=1+1" }], { download: "people.csv" });
 * console.log(await response.text()); // name,note\r\nAda,'=1+1\r\n
 * ```
 */
export function csv(rows: Items<object>, statusOrInit?: number | CsvInit): Response {
  const { columns, bom, download = false }: CsvInit = typeof statusOrInit === "object" ? statusOrInit : {};
  checkDownload("csv", download);
  const head = (bom ? "\ufeff" : "") + (columns ? line(columns) : "");
  const response = asCsv(textStream(rows, rowWriter(columns), head), statusOrInit);
  if (download !== false) response.headers.set("content-disposition", attachment(download === true ? "" : download));
  return response;
}

function rowWriter(chosen: readonly string[] | undefined): (row: object) => string {
  let columns = chosen;
  let inferred: Set<string> | undefined;
  return (row) => {
    if (Array.isArray(row)) return line(row);
    if (typeof row !== "object" || row === null) throw new TypeError("Cannot write a CSV row: give an array or object");
    let header = "";
    if (!columns) {
      inferred = new Set(columns = Object.keys(row));
      header = line(columns);
    }
    const extra = inferred && Object.keys(row).find((key) => !inferred!.has(key));
    if (extra !== undefined) {
      throw new TypeError(`Cannot write the CSV column "${extra}": the first row lacks it, so name the columns`);
    }
    return header + line(columns.map((column) => (row as Record<string, unknown>)[column]));
  };
}

function line(cells: readonly unknown[]): string {
  // CSV readers skip an empty line, so an empty row is written as one quoted cell.
  return `${cells.map(cell).join(",") || '""'}\r\n`;
}

function cell(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (typeof value === "number" && Number.isFinite(value)) return String(value);
  let text = textOf(value);
  if (FORMULA.test(text) && !NEGATIVE_NUMBER.test(text)) text = `'${text}`;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function textOf(value: unknown): string {
  if (typeof value !== "object") return String(value);
  // A date, a URL or a decimal is a string in JSON.
  const json = toJson(value);
  return json.startsWith('"') ? JSON.parse(json) : json;
}
