import type { Buffer } from "node:buffer";

interface Format {
  type: string;
  /** For the first bytes, in hex. */
  start: RegExp;
  isWhole(bytes: Buffer): boolean;
}

/** A client can give a file any name and type, so its bytes decide. SVG is left out, since it can hold scripts. */
export const FORMATS: Format[] = [
  { type: "image/png", start: /^89504e470d0a1a0a/, isWhole: (bytes) => bytes.includes("49454e44ae426082", 0, "hex") },
  { type: "image/jpeg", start: /^ffd8ff/, isWhole: (bytes) => bytes.includes("ffd9", startOfScan(bytes), "hex") },
  { type: "image/gif", start: /^47494638/, isWhole: (bytes) => bytes.toString("hex", bytes.length - 2) === "003b" },
  { type: "image/webp", start: /^52494646.{8}57454250/, isWhole: (bytes) => bytes.readUInt32LE(4) + 8 <= bytes.length },
];

/** Skips a JPEG's headers, since a thumbnail in them has an end mark of its own. */
function startOfScan(jpeg: Buffer): number {
  let at = 2;
  while (at + 4 <= jpeg.length && jpeg[at + 1] !== 0xda) {
    at += jpeg[at + 1] === 0xff ? 1 : 2 + jpeg.readUInt16BE(at + 2);
  }
  return at;
}
