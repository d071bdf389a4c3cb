/** Parses a body's bytes by its media type. */
import { decodeText, unmarkedUtf16 } from "../body/charset.ts";
import type { Field } from "../body/fields.ts";
import type { IncomingBody } from "../body/incoming_body.ts";
import { parseJson } from "../body/json.ts";
import { MULTIPART, type Parameterized, parseParameterized } from "../body/media_type.ts";
import { parseMultipart } from "../body/multipart/form.ts";
import { parseUrlEncoded } from "../body/url_encoded.ts";
import type { Bytes } from "../internal/bytes.ts";
import { runtime } from "../runtime/mod.ts";

const PLAIN_JSON: Parameterized = { value: "application/json", parameters: new Map() };

export function mediaTypeOf(request: Request): Parameterized {
  const header = runtime.requests.header(request, "content-type") ?? "";
  return header === PLAIN_JSON.value ? PLAIN_JSON : parseParameterized(header);
}

export function textOf(content: Bytes, { parameters }: Parameterized): string {
  return decodeText(content, parameters.get("charset"));
}

export function jsonOf(content: Bytes, { parameters }: Parameterized): unknown {
  return parseJson(decodeText(content, unmarkedUtf16(content) ?? parameters.get("charset")));
}

/** A body in memory, or the fields of a form that `uploads` has read. */
export type Content = Bytes | Field[];

/** Reads a multipart form through `uploads`. Returns `undefined` for another type, or if `uploads` is not in use. */
export function spooled(
  read: IncomingBody | undefined,
  request: Request,
  type: Parameterized,
  findsRefusedFile = false,
): Promise<Content> | undefined {
  if (!read?.spool || type.value !== MULTIPART) return undefined;
  return read.spool.fields(request, findsRefusedFile).then((fields) => fields ?? new Uint8Array());
}

export function fieldsOf(bytes: Content, { value, parameters }: Parameterized): Field[] {
  if (Array.isArray(bytes)) return bytes;
  return value === MULTIPART ? parseMultipart(bytes, parameters) : parseUrlEncoded(bytes, parameters.get("charset"));
}
