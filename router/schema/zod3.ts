/** Zod 3 keeps its structure under other names, and has no JSON Schema of its own. */

interface Zod3Schema {
  readonly _def: Record<string, unknown> & { readonly typeName: string };
  safeParseAsync(value: unknown): Promise<{ success: boolean; data?: unknown; error?: { issues: unknown[] } }>;
}

const RENAMED: Record<string, string> = { discriminatedunion: "union", nativeenum: "enum", pipeline: "pipe" };

export function isZod3(schema: unknown): schema is Zod3Schema {
  return typeof (schema as Zod3Schema | undefined)?._def?.typeName === "string";
}

/** A schema's definition in Zod 4's terms. A schema that coerces or preprocesses parses text itself, so has no type. */
export function zod3Definition({ _def: def }: Zod3Schema): Record<string, unknown> {
  if (def.coerce || (def.effect as { type: string } | undefined)?.type === "preprocess") return {};
  const name = def.typeName.slice("Zod".length).toLowerCase();
  const type = RENAMED[name] ?? name;
  switch (type) {
    case "array":
      return { type, element: def.type };
    case "branded":
      return { type, innerType: def.type };
    case "effects":
      return { type, innerType: def.schema };
    case "literal":
      return { type, values: [def.value] };
    case "enum":
      return { type, options: optionsOf(def.values as Record<string, unknown>) };
    case "object": {
      const { catchall, unknownKeys } = def;
      const isOpen = unknownKeys === "passthrough" || (catchall as Zod3Schema)._def.typeName !== "ZodNever";
      return { type, shape: (def.shape as () => object)(), others: isOpen ? catchall : undefined };
    }
    default:
      return { ...def, type };
  }
}

/** A TypeScript enum of numbers also maps each of them back to its name. */
function optionsOf(values: Record<string, unknown>): unknown[] {
  return Object.values(values).filter((value) => Array.isArray(values) || typeof values[value as string] !== "number");
}

/** Returns a function that runs the schema once, asynchronously, if the schema may call the user's own code. */
export function zod3Run(schema: Zod3Schema): ((value: unknown) => Promise<unknown>) | undefined {
  if (!callsBack(schema, new Set())) return undefined;
  return (value) =>
    schema.safeParseAsync(value).then(({ success, data, error }) =>
      success ? { value: data } : { issues: error!.issues }
    );
}

function callsBack(node: unknown, seen: Set<unknown>): boolean {
  if (typeof node !== "object" || node === null || seen.has(node)) return false;
  seen.add(node);
  if (!isZod3(node)) return Object.values(node).some((child) => callsBack(child, seen));
  const { typeName, shape, ...rest } = node._def;
  if (["ZodEffects", "ZodLazy", "ZodPromise"].includes(typeName)) return true;
  return callsBack(typeof shape === "function" ? shape() : rest, seen) || callsBack(rest.catchall, seen);
}
