/** Without `strict`, a value may name a tag or attributes. Whatever in it would start a script is blocked here. */
import { RAW_TEXT } from "../html/analyse.ts";
import { BLOCKED_ATTRIBUTE } from "../html/attribute.ts";
import { holdsScript, holdsUrl, isOpaque, loadsCode } from "../html/attribute_names.ts";
import { isOnSite, isScriptUrl, schemeOf } from "../html/url.ts";

const TAG = /^(<\/?)([a-z][^\t\n\f\r /]*)([^]*)/i;
const RUNS_CODE = /^(?:script|base|embed|object)$/;
/** Tags that change how the rest is read. If the name had a fixed start, the rest was escaped for another element. */
const CHANGES_MEANING = /^(?:meta|set|animate|noscript|plaintext)$/;
const ATTRIBUTE = /([^\t\n\f\r /=]+)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"|'([^']*)'|([^\t\n\f\r ]*)))?/g;
/** A stray `=` would give the previous attribute a value, or take the following quoted text as its own value. */
const LOOSE_EQUALS = /^[\t\n\f\r /]*=|=[\t\n\f\r ]*$|^[^"']*=[^"']*=[\t\n\f\r ]*["']/;

/** `fixedName` is the name without the values in it. */
export function guardTag(written: string, fixedName: string): string {
  const [, start, name, rest] = TAG.exec(written) ?? [];
  if (name === undefined) return written;
  const tag = name.toLowerCase();
  const isRefused = RUNS_CODE.test(tag) || (fixedName !== "" && (RAW_TEXT.test(tag) || CHANGES_MEANING.test(tag)));
  if (tag !== fixedName && isRefused) return `${start}blocked`;
  return startsScript(rest, tag, "") ? `${start}${name} ${BLOCKED_ATTRIBUTE}` : written;
}

export function guardAttributes(written: string, tag: string, fixedName: string): string {
  return startsScript(written, tag, fixedName) ? BLOCKED_ATTRIBUTE : written;
}

function startsScript(written: string, tag: string, fixedName: string): boolean {
  if (LOOSE_EQUALS.test(written)) return true;
  const attributes = [...written.matchAll(ATTRIBUTE)];
  return attributes.some(([, spelt, double, single, bare]) => {
    const [name, value] = [spelt.toLowerCase(), double ?? single ?? bare ?? ""];
    if (isOpaque(tag, name)) return true;
    // In `on…="f()"` the script is the author's, and its values were escaped as a script's.
    if (holdsScript(name)) return !(attributes.length === 1 && bare === undefined && holdsScript(fixedName));
    if (!holdsUrl(name)) return false;
    if (loadsCode(tag, name)) return !isOnSite(value);
    return isScriptUrl(value) || (schemeOf(value) === "data" && tag !== "img");
  });
}
