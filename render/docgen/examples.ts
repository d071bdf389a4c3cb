/** Makes up a value for a JSON Schema. The schema's own `examples` come first. */
import type { JsonSchema } from "../../router/schema/outline.ts";
import { SCHEMAS } from "./components.ts";

const BY_FORMAT: Readonly<Record<string, string>> = {
  "date-time": "2030-01-31T12:00:00Z",
  "date": "2030-01-31",
  "time": "12:00:00",
  "duration": "PT1H",
  "email": "ada@example.com",
  "uri": "https://example.com/",
  "uuid": "123e4567-e89b-42d3-a456-426614174000",
  "ipv4": "192.0.2.1",
  "ipv6": "2001:db8::1",
};
/** Candidates for a string. The first one that matches the schema's pattern is used. */
const TEXTS = ["text", "1", "01", "2030", "TEXT", "a", "A", "ab", "AB", "abc", "ABC"];
/** Roughly the most values in an example, and the greatest length of a string or an array in it. */
const MAX_SIZE = 200;

export function exampleOf(root: JsonSchema | undefined, named: Record<string, JsonSchema>): unknown {
  let room = MAX_SIZE;

  /** Returns `undefined` where a schema contains itself, or once the example is too large. */
  function valueOf(schema: JsonSchema | boolean | undefined, outer: readonly string[]): unknown {
    if (typeof schema !== "object") return null;
    if (room-- < 0 || outer.includes(schema.$ref!)) return undefined;
    const given = [(schema.examples as unknown[])?.[0], schema.example, schema.const, schema.default, schema.enum?.[0]];
    if (given.some((value) => value !== undefined)) return given.find((value) => value !== undefined);
    if (schema.$ref) return valueOf(named[schema.$ref.slice(SCHEMAS.length)], [...outer, schema.$ref]);
    const inner = (child: JsonSchema | boolean | undefined) => valueOf(child, outer);
    const choices = schema.anyOf ?? schema.oneOf;
    if (choices) return choices.reduce<unknown>((found, choice) => found ?? inner(choice), undefined);
    if (schema.allOf && !schema.type) return Object.assign({}, ...schema.allOf.map(inner));

    const type = [schema.type].flat().find((one) => one !== "null");
    if (type === "string") return textOf(schema);
    if (type === "integer" || type === "number") return numberOf(schema);
    if (type === "boolean") return true;
    if (type === "array") {
      const items = schema.prefixItems ??
        Array(clamp(1, schema.minItems, schema.maxItems, MAX_SIZE)).fill(schema.items);
      return items.map(inner).filter((item) => item !== undefined);
    }
    if (type !== "object") return null;
    return Object.fromEntries(Object.entries(schema.properties ?? {}).map(([name, child]) => [name, inner(child)]));
  }

  return valueOf(root, []);
}

function textOf({ format = "", pattern, minLength, maxLength }: JsonSchema): string {
  if (Object.hasOwn(BY_FORMAT, format)) return BY_FORMAT[format];
  const sized = (text: string) => "".padEnd(clamp(text.length, minLength, maxLength, MAX_SIZE), text);
  try {
    const regex = new RegExp(String(pattern ?? ""));
    return TEXTS.map(sized).find((text) => regex.test(text)) ?? sized(TEXTS[0]);
  } catch {
    // The pattern needs a flag that JSON Schema has no place for.
    return sized(TEXTS[0]);
  }
}

function numberOf(schema: JsonSchema): number {
  const { minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below, multipleOf: step = 1 } = schema as Record<
    string,
    number
  >;
  const [least, most] = [minimum ?? above + step, maximum ?? below - step];
  if (least > most) return ((minimum ?? above) + (maximum ?? below)) / 2;
  return clamp(step, Math.ceil(least / step) * step, most, Infinity);
}

function clamp(wanted: number, least: unknown, most: unknown, ceiling: number): number {
  const isBound = (bound: unknown): bound is number => Number.isFinite(bound);
  return Math.min(Math.max(wanted, isBound(least) ? least : -Infinity), isBound(most) ? most : Infinity, ceiling);
}
