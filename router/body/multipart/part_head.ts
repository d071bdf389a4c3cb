/** What the headers of a multipart part say. */
import { HttpError } from "../../http/http_error.ts";
import { type Bytes, toBytes } from "../../internal/bytes.ts";
import { quote } from "../../internal/escape.ts";
import { strictDecoder } from "../charset.ts";
import { parseParameterized } from "../media_type.ts";
import { malformed } from "../refusals.ts";
import { unescapeBytes } from "../url_encoded.ts";

/** What `FormData` calls a file that has no name. */
export const UNNAMED = "blob";

export interface PartHead {
  readonly name: string;
  readonly filename: string | undefined;
  /** Its Content-Type. */
  readonly type: string | undefined;
}

/** Returns a function that parses a part's headers in the form's charset. */
export function headReader(charset: string | undefined): (head: Bytes) => PartHead {
  // Header syntax is ASCII, so UTF-16 cannot be used to read it.
  const decode = strictDecoder(/^utf-16/i.test(charset ?? "") ? undefined : charset);
  return (head) => interpret(parseHeaders(headText(head, decode)));
}

function interpret(headers: Map<string, string>): PartHead {
  const disposition = headers.get("content-disposition") ?? "";
  const { parameters, hasStrayText } = parseParameterized(disposition);
  const name = nameIn(parameters, "name");
  if (name === undefined) throw malformed("A part of the form has no name in its Content-Disposition");
  if (hasStrayText) {
    throw malformed(`A name in the form has a quote or a semicolon that is not escaped: ${quote(disposition)}`);
  }
  const transfer = headers.get("content-transfer-encoding");
  if (transfer && !/^(?:binary|[78]bit)$/i.test(transfer)) {
    throw new HttpError(415, `The field ${quote(name)} is sent as ${quote(transfer)}: send its bytes as they are`);
  }
  const filename = nameIn(parameters, "filename");
  return { name, filename: filename && plainPath(filename), type: headers.get("content-type") };
}

/** Falls back on Latin-1, HTTP's old default, which some clients use for a file's name without declaring it. */
function headText(head: Bytes, decode: (bytes: Uint8Array, subject: string) => string): string {
  try {
    return decode(head, "A header of the form");
  } catch {
    return String.fromCharCode(...head);
  }
}

function parseHeaders(head: string): Map<string, string> {
  const headers = new Map<string, string>();
  for (const line of head.replace(/\r?\n[ \t]/g, " ").split("\n")) {
    const colon = line.indexOf(":");
    if (colon > 0) headers.set(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
  return headers;
}

/** A folder upload keeps its relative path. A path that could lead outside the folder is cut to its last name. */
function plainPath(path: string): string {
  const names = path.split(/[/\\]/);
  const isPlain = (name: string) => name !== "" && !/^\.{1,2} *$|^[a-z]:$/i.test(name);
  if (names.every(isPlain)) return path;
  return names.findLast(isPlain) ?? UNNAMED;
}

/** Browsers escape three characters in a name; other clients add `filename*=utf-8''…` (RFC 8187). */
function nameIn(parameters: ReadonlyMap<string, string>, key: string): string | undefined {
  const extended = /^([\w-]+)'[\w-]*'(.*)$/s.exec(parameters.get(`${key}*`) ?? "");
  if (extended) return strictDecoder(extended[1])(unescapeBytes(toBytes(extended[2])), `The ${key} of a part`);
  return parameters.get(key)?.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}
