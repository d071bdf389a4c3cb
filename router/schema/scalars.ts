/** Converts a text to the type that a schema wants. Text that does not convert is kept, for the schema to refuse. */
import type { Shape } from "./shape.ts";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** At most 1000 digits, since `BigInt` takes more than linear time. */
const WHOLE = /^[+-]?\d{1,1000}$/;
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(Z|[+-]\d\d:\d\d)?)?$/;

/** The value of a text, or `undefined` if it is a blank that stands for no value. */
export function fromText(text: string, { types, words }: Shape, required: boolean): unknown {
  if (types.has("string") || words.has(text) || types.size + words.size === 0) return text;
  const trimmed = text.trim();
  if (trimmed === "") {
    if (required && types.has("null")) return null;
    return required && types.has("formatted") ? text : undefined;
  }
  return (types.has("number") ? toNumber(trimmed) : undefined) ??
    (types.has("boolean") ? toBoolean(trimmed) : undefined) ?? toNative(trimmed, types) ?? text;
}

/** The Date or bigint that a JSON value stands for, if the schema wants one. */
export function toNative(value: unknown, types: ReadonlySet<string>): Date | bigint | undefined {
  if (typeof value === "number") return types.has("bigint") && Number.isSafeInteger(value) ? BigInt(value) : undefined;
  if (typeof value !== "string") return undefined;
  if (types.has("bigint") && WHOLE.test(value)) return BigInt(value);
  return types.has("date") ? toDate(value) : undefined;
}

function toNumber(text: string): number | undefined {
  if (!DECIMAL.test(text)) return undefined;
  const number = Number(text);
  // An unsafe integer stays text, since rounding would turn one long id into another.
  return Number.isFinite(number) && (Number.isSafeInteger(number) || !WHOLE.test(text)) ? number : undefined;
}

function toBoolean(text: string): boolean | undefined {
  if (/^(?:true|on|1)$/i.test(text)) return true;
  return /^(?:false|off|0)$/i.test(text) ? false : undefined;
}

/** A time without a zone is UTC, so that the result does not depend on the server's time zone. */
function toDate(text: string): Date | undefined {
  const [, day, time = "00:00", zone = "Z"] = ISO_DATE.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // Date turns 30 February into a day of March.
  return day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}
