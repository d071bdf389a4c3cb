import type { Schema } from "../types.ts";
import { resolveReference, toJsonSchema } from "./json_schema.ts";
import { type JsonSchema, NATIVE } from "./outline.ts";

/** What a schema accepts at one place, with all its alternatives merged. */
export class Shape {
  /** JSON types, `date`, `bigint` and `file`. `string` is any text; `formatted` is text such as an e-mail address. */
  readonly types = new Set<string>();
  /** The strings that an `enum` or a `const` accepts. */
  readonly words = new Set<string>();
  readonly required = new Set<string>();
  /** Whether it is marked as a password, or as never to be sent back. */
  isSecret = false;

  readonly #root: JsonSchema;
  readonly #properties = new Map<string, JsonSchema[]>();
  readonly #objects: JsonSchema[] = [];
  #isIntersection = false;
  readonly #others: JsonSchema[] = [];
  readonly #positions: JsonSchema[][] = [];
  readonly #items: JsonSchema[] = [];
  /** Shapes cached by node or list of nodes. The whole schema shares the cache, so a recursive one stays finite. */
  readonly #known: Map<object, Shape>;

  constructor(nodes: readonly JsonSchema[], root: JsonSchema, known = new Map<object, Shape>()) {
    this.#root = root;
    this.#known = known;
    const seen = new Set<JsonSchema>();
    for (const node of nodes) this.#merge(node, seen);
  }

  /** The names of its declared properties. */
  get names(): string[] {
    return [...this.#properties.keys()];
  }

  /** Whether it declares additional properties, or declares no properties at all. */
  get isOpen(): boolean {
    return this.#others.length > 0 || this.#properties.size === 0;
  }

  declares(name: string): boolean {
    return this.#properties.has(name);
  }

  property(name: string): Shape {
    return this.#child(this.#properties.get(name) ?? this.#others);
  }

  item(index: number): Shape {
    return this.#child(this.#positions[index] ?? this.#items);
  }

  /** Picks the alternative of a union whose tag, such as `kind: "a"`, the input has. Otherwise returns `this`. */
  narrow(textOf: (name: string) => unknown): Shape {
    if (this.#objects.length < 2 || this.#isIntersection) return this;
    const tagged = this.#objects.map((node) => this.#child([node])).filter((option) => {
      const tags = [...option.required].filter((name) => option.property(name).#isTag);
      return tags.length > 0 && tags.every((name) => option.property(name).words.has(textOf(name) as string));
    });
    return tagged.length === 1 ? tagged[0] : this;
  }

  get #isTag(): boolean {
    return this.types.size === 0 && this.words.size > 0;
  }

  #child(nodes: JsonSchema[]): Shape {
    const key = nodes.length === 1 ? nodes[0] : nodes;
    let shape = this.#known.get(key);
    if (!shape) {
      shape = new Shape(nodes, this.#root, this.#known);
      if (this.#known.size < MAX_SHAPES) this.#known.set(key, shape);
    }
    return shape;
  }

  #merge(node: JsonSchema | undefined, seen: Set<JsonSchema>): void {
    if (typeof node !== "object" || seen.has(node)) return;
    seen.add(node);
    if (node.$ref) this.#merge(resolveReference(this.#root, node.$ref), seen);
    for (const branch of [...node.anyOf ?? [], ...node.oneOf ?? [], ...node.allOf ?? []]) this.#merge(branch, seen);

    if (node.writeOnly || node.format === "password") this.isSecret = true;
    if (node.properties) this.#objects.push(node);
    if (node.allOf || (node.properties && (node.anyOf || node.oneOf))) this.#isIntersection = true;

    const values = "const" in node ? [node.const] : node.enum;
    for (const value of values ?? []) {
      if (typeof value === "string") this.words.add(value);
      else this.types.add(value === null ? "null" : typeof value);
    }
    if (!values) { for (const type of [node.type ?? []].flat()) this.types.add(kindOf(type, node)); }

    for (const name of node.required ?? []) this.required.add(name);
    for (const [name, child] of Object.entries(node.properties ?? {})) {
      this.#properties.set(name, [...this.#properties.get(name) ?? [], child]);
    }
    if (typeof node.additionalProperties === "object") this.#others.push(node.additionalProperties);
    node.prefixItems?.forEach((child, index) => (this.#positions[index] ??= []).push(child));
    if (typeof node.items === "object") this.#items.push(node.items);
  }
}

/** The size of the cache of shapes, since recursive unions can combine without end. Further shapes are not cached. */
const MAX_SHAPES = 10_000;

function kindOf(type: string, node: JsonSchema): string {
  if (node[NATIVE] && type !== "null") return node[NATIVE] as string;
  if (type === "string" && node.format) return node.format === "binary" ? "file" : "formatted";
  return type === "integer" ? "number" : type;
}

/** A schema's shape, and whether any part of it wants a type that JSON lacks. */
export interface Described {
  readonly shape: Shape;
  readonly hasNatives: boolean;
}

const described = new WeakMap<Schema, Described>();

/** Describes a schema at its first use, so that start-up stays fast, and caches the result. */
export function describe(schema: Schema): Described {
  let found = described.get(schema);
  if (!found) {
    const root = toJsonSchema(schema, "input");
    described.set(schema, found = { shape: new Shape([root], root), hasNatives: hasNatives(root, new Set()) });
  }
  return found;
}

function hasNatives(node: unknown, seen: Set<unknown>): boolean {
  if (typeof node !== "object" || node === null || seen.has(node)) return false;
  seen.add(node);
  return NATIVE in node || Object.values(node).some((child) => hasNatives(child, seen));
}
