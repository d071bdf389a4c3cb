import { mimes } from "mrmime";

const OFFICE = "application/vnd.openxmlformats-officedocument";

/** Types that are common on the web, but missing from `mimes`. */
const MORE_TYPES: Record<string, string> = {
  "7z": "application/x-7z-compressed",
  avi: "video/x-msvideo",
  docx: `${OFFICE}.wordprocessingml.document`,
  flac: "audio/flac",
  ico: "image/x-icon",
  m3u8: "application/vnd.apple.mpegurl",
  mkv: "video/x-matroska",
  ndjson: "application/x-ndjson",
  odt: "application/vnd.oasis.opendocument.text",
  ods: "application/vnd.oasis.opendocument.spreadsheet",
  pptx: `${OFFICE}.presentationml.presentation`,
  tar: "application/x-tar",
  xls: "application/vnd.ms-excel",
  xlsx: `${OFFICE}.spreadsheetml.sheet`,
};

/** The `Content-Type` for a file's name. Text is taken to be UTF-8, except XML, which names its own encoding. */
export function mediaType(path: string): string {
  const extension = /\.(\w+)$/.exec(path)?.[1].toLowerCase() ?? "";
  const table = Object.hasOwn(MORE_TYPES, extension) ? MORE_TYPES : mimes;
  if (!Object.hasOwn(table, extension)) return "application/octet-stream";
  const type = table[extension];
  return type.startsWith("text/") && type !== "text/xml" ? `${type}; charset=utf-8` : type;
}
