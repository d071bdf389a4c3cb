import { sha256 as portableSha256 } from "@noble/hashes/sha2.js";
import { builtinIfAny } from "./builtin.ts";
import { toBase64Url } from "./bytes.ts";

/** A synchronous SHA-256. Web Crypto's `digest` will not do, since it is asynchronous. */
export function sha256(pieces: Iterable<Uint8Array | string>, encoding: "hex" | "base64url"): string {
  const library = builtinIfAny("crypto");
  if (library?.hash && Array.isArray(pieces) && pieces.length === 1) return library.hash("sha256", pieces[0], encoding);
  const native = library?.createHash("sha256");
  const hash = native ?? portableSha256.create();
  for (const piece of pieces) hash.update(piece);
  if (native) return native.digest(encoding);
  const digest = hash.digest();
  if (encoding === "hex") return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return toBase64Url(digest);
}
