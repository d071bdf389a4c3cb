/**
 * Corrects Node's TextDecoder, which is built on ICU, where it departs from the WHATWG Encoding Standard. Node also
 * lacks the Windows extension of euc-kr, the Hong Kong extension of big5, and one byte each of shift_jis (0x80) and
 * windows-1255 (0xCA). This file does not fill those gaps, so such bytes are refused on Node.
 */

/** Decodes bytes, or throws if they are invalid. */
export type Decode = (bytes: Uint8Array) => string;

const ISO_8859_16 =
  "\xa0ĄąŁ€„Š§š©Ș«Ź\xadźŻ°±ČłŽ”¶·žčș»ŒœŸżÀÁÂĂÄĆÆÇÈÉÊËÌÍÎÏĐŃÒÓÔŐÖŚŰÙÚÛÜĘȚßàáâăäćæçèéêëìíîïđńòóôőöśűùúûüęțÿ";

/** The encodings that Node lacks. Each function maps a byte from 0x80 up to its character code. */
const MISSING: Record<string, (byte: number) => number> = {
  "iso-8859-16": (byte) => byte < 0xa0 ? byte : ISO_8859_16.charCodeAt(byte - 0xa0),
  "x-user-defined": (byte) => 0xf700 + byte,
};

const IBM_CONTROLS = { "\x1c": "\x1a", "\x7f": "\x1c", "\x1a": "\x7f" };

/** Characters that ICU decodes wrongly, each with the right one. */
const SWAPPED: Record<string, Record<string, string>> = {
  "ibm866": IBM_CONTROLS,
  "shift_jis": IBM_CONTROLS,
  "koi8-u": { "╝": "ў", "╬": "Ў" },
};

const CONTROL_OR_PRIVATE = /[\x80-\x9f\ue000-\uf8ff]/;

/** The characters that ICU returns for invalid bytes, where it should throw. */
const INVENTED: Record<string, RegExp> = {
  "big5": CONTROL_OR_PRIVATE,
  "euc-jp": CONTROL_OR_PRIVATE,
  "euc-kr": CONTROL_OR_PRIVATE,
  "windows-874": /[\ue000-\uf8ff]/,
  "windows-1253": /\xaa/,
};

/** A strict decoder for a lower-case label. Throws if the label is unknown. */
export function legacyDecoder(label: string): Decode {
  if (Object.hasOwn(MISSING, label)) {
    const upper = MISSING[label];
    const utf16 = new TextDecoder("utf-16le");
    return (bytes) => utf16.decode(Uint16Array.from(bytes, (byte) => byte < 0x80 ? byte : upper(byte)));
  }
  const { encoding } = new TextDecoder(label);
  const decoder = new TextDecoder(encoding === "gbk" ? "gb18030" : encoding, { fatal: true, ignoreBOM: true });
  const swaps = swapsFor(encoding);
  const swapped = swaps && new RegExp(`[${Object.keys(swaps).join("")}]`, "g");
  return (bytes) => {
    // Unless it is streaming, Node reads windows-1252 as Latin-1.
    const text = encoding === "windows-1252" ? decoder.decode(bytes, { stream: true }) : decoder.decode(bytes);
    if (INVENTED[encoding]?.test(text)) throw new TypeError(`A byte has no meaning in ${encoding}`);
    return swapped ? text.replace(swapped, (char) => swaps[char]) : text;
  };
}

/** Tests whether this runtime needs the swaps, since Node 24 has its own decoders for some encodings. */
function swapsFor(encoding: string): Record<string, string> | undefined {
  if (!Object.hasOwn(SWAPPED, encoding)) return undefined;
  const [byte, right] = encoding === "koi8-u" ? [0xae, "ў"] : [0x7f, "\x7f"];
  return new TextDecoder(encoding).decode(Uint8Array.of(byte)) === right ? undefined : SWAPPED[encoding];
}
