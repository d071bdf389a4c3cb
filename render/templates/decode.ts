/** Turns a template file, however its editor saved it, into the same text. */

const FIX = "save it as UTF-8";

/** Reads UTF-8 and UTF-16. Throws with the cause for anything else, since a code page cannot be told from its bytes. */
export function decodeTemplate(source: string | Uint8Array): string {
  const text = typeof source === "string" ? source : decodeBytes(source);
  if (text.includes("\0")) throw new Error(`it has NUL characters, as UTF-32 or unmarked UTF-16 would; ${FIX}`);
  return text.replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n");
}

function decodeBytes(bytes: Uint8Array): string {
  const encoding = detect(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split(/\r\n?|\n/).length;
    const cause = encoding === "utf-8" ? "in a legacy encoding such as Windows-1252" : "cut short or in UTF-32";
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}, so the file may be ${cause}; ${FIX}`);
  }
}

function detect(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a mark, UTF-16 shows in the zero beside each ASCII character, and most of a template is ASCII.
  const zeros = [0, 0];
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === 0) zeros[at % 2]++;
  return zeros[0] > bytes.length / 4 ? "utf-16be" : zeros[1] > bytes.length / 4 ? "utf-16le" : "utf-8";
}
