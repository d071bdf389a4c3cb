/** Decides how the values in one attribute are written. */
import { escapeHtml } from "../../router/internal/mod.ts";
import { holdsScript, holdsUrl, isOpaque, loadsCode } from "./attribute_names.ts";
import { type Dialect, encoderAt, fill, fillUnsafe, HOLE, joined, type Place, type Writer } from "./dialect.ts";
import { scriptPlaces } from "./script.ts";
import { stylePlaces } from "./style.ts";
import { isScriptUrl } from "./url.ts";

/** A start tag, with its names in lower case. */
export interface Tag {
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
}

/** Stands in for an attribute that was refused. */
export const BLOCKED_ATTRIBUTE = "data-blocked";

/** Character references that could spell a scheme which the checks here would miss. */
const HIDDEN_SCHEME = /^[^/?#]*&(?:#|colon|Tab|NewLine)/;
const REFRESH = /^\s*[\d\0]+\s*(?:$|[;,]\s*url\s*=\s*'?(?!['"\s]))/i;
/** A nonce, a hash or an origin. Such a value cannot add anything else to a security policy. */
const POLICY_SOURCE = /^[\w+/=:.-]+$/;
const REFERENCE = /&(?:#(\d+);?|#x([\da-f]+);?|(quot|amp|lt|gt)(?:;|(?![a-z\d=]))|([a-z][a-z\d]*);)/gi;
const NAMED: Readonly<Record<string, string>> = { quot: '"', apos: "'", amp: "&", lt: "<", gt: ">", nbsp: "\xa0" };

export function attributeWriter<Value>(dialect: Dialect<Value>, tag: Tag, name: string, source: string): Writer<Value> {
  const where = `in the ${name} attribute of <${tag.name}>`;
  const unsafe = () => fillUnsafe(dialect, source, where);
  const url = (source: string) =>
    isScriptUrl(source.split(HOLE)[0]) || HIDDEN_SCHEME.test(source)
      ? fillUnsafe(dialect, source, where)
      : dialect.url({ tag: tag.name, name, source, loadsCode: loadsCode(tag.name, name), where });
  const matching = (source: string, pattern: RegExp) => {
    const escape = (value: Value) => pattern.exec(dialect.plain(value))?.[0];
    return fill(source, () => encoderAt(dialect, { where, escape }));
  };

  if (isOpaque(tag.name, name)) return unsafe();
  const pragma = tag.name === "meta" && name === "content" && tag.attributes.get("http-equiv")?.toLowerCase();
  if (pragma === "refresh") {
    const delay = REFRESH.exec(source)?.[0];
    if (!delay) return unsafe();
    const [writeDelay, rest] = [matching(delay, /^\d+$/), source.slice(delay.length)];
    return joined(writeDelay, delay, rest.includes(HOLE) ? url(rest) : () => rest);
  }
  if (typeof pragma === "string") {
    if (pragma.includes("security-policy")) return matching(source, POLICY_SOURCE);
    if (!/^[a-z-]+$/.test(pragma) || pragma === "set-cookie") return unsafe();
  }
  if (holdsUrl(name)) return url(source);
  if (name !== "style" && !holdsScript(name)) return fill(source, () => dialect.attribute);

  const code = decode(source);
  if (code === undefined || code.includes("<!--")) return unsafe();
  const places: Place<Value>[] = name === "style"
    ? stylePlaces(dialect, code)
    : scriptPlaces(dialect, code, "attribute");
  return fill(source, (before, hole) => {
    const place = { ...places[hole], where: `${places[hole].where}, ${where}` };
    return encoderAt(dialect, place, /&[#\w\0]*$/.test(before.slice(-40)) ? afterAmpersand : escapeHtml);
  });
}

/** For values in an attribute's name, or in the place of a whole attribute. */
export function nameWriter<Value>(dialect: Dialect<Value>, source: string, hasValue: boolean): Writer<Value> {
  if (source === HOLE && !hasValue) return fill(source, () => dialect.flag);
  const other = dialect.naming("an attribute", !hasValue || source.replaceAll(HOLE, "") !== "");
  if (!isDataName(source)) return fill(source, () => other);
  const write = fill<Value>(source, () => dialect.plain);
  const noteBlocked = dialect.blocking("in the name of an attribute", source);
  return (values, first) => {
    const name = write(values, first);
    if (/^(?!data-hx-)[\w.:\xa0-\uffff-]+$/i.test(name)) return name;
    noteBlocked(values[first]);
    return BLOCKED_ATTRIBUTE;
  };
}

/** Whether the name has a fixed `data-` or `aria-` prefix, so that no value can give it a special meaning. */
export function isDataName(source: string): boolean {
  return /^(?:data|aria)-(?!hx-)/i.test(source.replaceAll(HOLE, "")) && source[0] !== HOLE;
}

/** Decodes character references, as a browser does before it runs the code. It is `undefined` if one is unknown. */
function decode(source: string): string | undefined {
  let isKnown = true;
  const code = source.replace(REFERENCE, (_, decimal, hex, legacy, named) => {
    const point = decimal ? Number(decimal) : parseInt(hex, 16);
    const name = legacy ?? named;
    if (name === undefined) return point > 0 && point <= 0xffff ? String.fromCharCode(point) : "\ufffd";
    isKnown &&= Object.hasOwn(NAMED, name);
    return NAMED[name];
  });
  return isKnown ? code : undefined;
}

/** Keeps the value from finishing a character reference that the fixed text began. */
function afterAmpersand(text: string): string {
  return escapeHtml(text).replace(/^[#\w;]/, (char) => `&#${char.charCodeAt(0)};`);
}
