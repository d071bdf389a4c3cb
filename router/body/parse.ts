/** From a body's bytes to its values, by its media type. */
import { decodeText, isUtf8 } from "./charset.ts";
import type { Field } from "./fields.ts";
import { parseJson } from "./json.ts";
import { MULTIPART, type Parameterized, parseParameterized } from "./media_type.ts";
import { parseMultipart } from "./multipart.ts";
import { type Content, toBytes } from "./read.ts";
import { parseUrlEncoded } from "./url_encoded.ts";

const PLAIN_JSON: Parameterized = { value: "application/json", parameters: new Map() };

export function mediaTypeOf(request: Request): Parameterized {
  const header = request.headers.get("content-type") ?? "";
  return header === PLAIN_JSON.value ? PLAIN_JSON : parseParameterized(header);
}

export function textOf(content: Content, { parameters }: Parameterized): string {
  const charset = parameters.get("charset");
  return typeof content === "string" && isUtf8(charset) ? content : decodeText(toBytes(content), charset);
}

export function jsonOf(content: Content, { parameters }: Parameterized): unknown {
  const charset = parameters.get("charset");
  return parseJson(isUtf8(charset) ? content : toBytes(content), charset);
}

export function fieldsOf(content: Content, { value, parameters }: Parameterized): Field[] {
  const bytes = toBytes(content);
  return value === MULTIPART ? parseMultipart(bytes, parameters) : parseUrlEncoded(bytes, parameters.get("charset"));
}
