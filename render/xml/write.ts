/** Writes an object as XML. */
import { NAME, xmlError } from "./syntax.ts";

const MAX_DEPTH = 256;
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");
// A parser would turn a literal CR into LF, and any white space in an attribute into a space.
const TEXT_SPECIAL = /[&<>\r]/g;
const ATTRIBUTE_SPECIAL = /[&<>"\r\n\t]/g;
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

export function writeDocument(document: object): string {
  const members = Object.entries(document ?? {});
  const root = simplify(members[0]?.[1]);
  if (members.length !== 1 || root === undefined || Array.isArray(root)) {
    throw xmlError("a document has one root element, so give one key that holds no array, as in { books: { book } }");
  }
  return element(members[0][0], root, 0);
}

function element(name: string, given: unknown, depth: number): string {
  if (depth > MAX_DEPTH) throw xmlError(`<${name}> is nested more than ${MAX_DEPTH} levels deep, or holds itself`);
  const value = simplify(given);
  if (value === undefined) return "";
  if (Array.isArray(value)) return value.map((item) => element(name, item, depth + 1)).join("");
  checkName(name);
  let attributes = "";
  let content = "";
  for (const [key, member] of typeof value === "object" ? Object.entries(value ?? {}) : [["#text", value] as const]) {
    if (key === "#text") content += escape(key, member, TEXT_SPECIAL);
    else if (!key.startsWith("@")) content += element(key, member, depth + 1);
    else if (member !== undefined && member !== null) {
      attributes += ` ${checkName(key.slice(1))}="${escape(key, member, ATTRIBUTE_SPECIAL)}"`;
    }
  }
  return content === "" ? `<${name}${attributes}/>` : `<${name}${attributes}>${content}</${name}>`;
}

/** Dates and the like turn into what they would be in JSON. */
function simplify(value: unknown): unknown {
  const { toJSON } = (value ?? {}) as { toJSON?: unknown };
  return typeof toJSON === "function" ? toJSON.call(value) : value;
}

function checkName(name: string): string {
  if (!WHOLE_NAME.test(name)) throw xmlError(`${JSON.stringify(name)} is not a valid name`);
  return name;
}

function escape(key: string, given: unknown, special: RegExp): string {
  const value = simplify(given) ?? "";
  if (typeof value === "object" || typeof value === "function") throw xmlError(`"${key}" must hold text or a number`);
  return String(value).replace(special, (char) => ENTITIES[char] ?? `&#${char.charCodeAt(0)};`);
}
