import { responder, type StatusOrInit } from "../../router/response/respond.ts";
import { checkDocument } from "./check.ts";
import { FORBIDDEN_CHARACTER } from "./syntax.ts";
import { writeDocument } from "./write.ts";

const asXml = responder({ "content-type": "application/xml; charset=utf-8" });

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const OWN_DECLARATION = /^<\?xml\s[^>]*>/;

/**
 * Answers with a well-formed XML document. In an object, the one key is the root element, `@name` is an attribute,
 * `#text` is text, and an array repeats its element. A string is checked and sent. Characters that XML cannot hold
 * become U+FFFD.
 *
 * @throws If a name is invalid, there is a second root, or a string is malformed.
 *
 * @example
 * ```ts
 * import { xml } from "@psijs/psi/render";
 *
 * xml({ shelf: { "@room": 2, book: ["Emma", "Q & A"] } });
 * xml("<ping/>", 202);
 * ```
 */
export function xml(document: object | string, statusOrInit?: StatusOrInit): Response {
  const isText = typeof document === "string";
  // The string's own declaration could name an encoding other than the one that is sent.
  const written = isText ? document.trimStart().replace(OWN_DECLARATION, "") : writeDocument(document);
  const text = written.replace(FORBIDDEN_CHARACTER, "\ufffd");
  if (isText) checkDocument(text);
  return asXml(DECLARATION + text.trimStart(), statusOrInit);
}
