/** Gives input the shape that its schema asks for, before the schema checks it. */
import { type Field, valueOf } from "../body/fields.ts";
import { withOrigin } from "../http/form.ts";
import type { InputSource, SubmittedValues } from "../http/input_problem.ts";
import type { Schema } from "../types.ts";
import { fromText, toNative } from "./scalars.ts";
import { describe, Shape } from "./shape.ts";

/** The values that were sent under one name, and the names below it. */
interface Branch {
  readonly values: Field[];
  children: Map<string, Branch> | undefined;
}

const ANYTHING = new Shape([], {});
const MAX_NAME_STEPS = 32;
const INDEX = /^\d{1,9}$/;

/** Builds an object from fields. It has no prototype, so `__proto__` and `constructor` are ordinary names. */
export function shapeFields(fields: Iterable<Field>, schema: Schema): Record<string, unknown> {
  const { shape } = describe(schema);
  const root: Branch = { values: [], children: undefined };
  for (const field of fields) {
    const steps = stepsOf(field[0], shape);
    let branch = root;
    for (const step of steps) {
      let child = (branch.children ??= new Map()).get(step);
      if (!child) branch.children.set(step, child = { values: [], children: undefined });
      branch = child;
    }
    branch.values.push(field);
  }
  return toObject(root, shape);
}

/** Converts JSON values to a Date or a bigint where the schema wants one. Other values keep their types. */
export function shapeJson(value: unknown, schema: Schema): unknown {
  const { shape, hasNatives } = describe(schema);
  return hasNatives ? revive(value, shape) : value;
}

/** The texts of a form as they were typed. */
export function submittedValues(fields: Iterable<Field>, source: InputSource, schema: Schema): SubmittedValues {
  const values: Record<string, string | string[]> = Object.create(null);
  for (const [name, value, more] of fields) {
    if (typeof value !== "string" || more?.fault) continue;
    const earlier = values[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else values[name] = earlier === undefined ? value : [earlier, value];
  }
  return withOrigin(values, { source, isSecret: (path) => isSecret(path, describe(schema).shape) });
}

function isSecret(path: string, shape: Shape): boolean {
  return path.split(".", MAX_NAME_STEPS).some((step) => {
    shape = shape.types.has("array") && INDEX.test(step) ? shape.item(Number(step)) : shape.property(step);
    return shape.isSecret;
  });
}

/** Splits `items.0.name`, `items[0][name]` and `tags[]`, but only along objects and lists that the schema has. */
function stepsOf(name: string, shape: Shape): string[] {
  if (shape.declares(name) || !/[.[]/.test(name)) return [name];
  const steps = name.replace(/\[\]$/, "").split(/\]?[.[]|\]$/, MAX_NAME_STEPS + 1);
  if (steps.at(-1) === "") steps.pop();
  if (steps.length === 0 || steps.length > MAX_NAME_STEPS) return [name];
  let place = shape.property(steps[0]);
  for (const step of steps.slice(1)) {
    if (place.types.has("array") && INDEX.test(step)) place = place.item(Number(step));
    else if (place.types.has("object")) place = place.property(step);
    else return [name];
  }
  return name.endsWith("[]") && !place.types.has("array") ? [name] : steps;
}

function toObject({ children }: Branch, merged: Shape): Record<string, unknown> {
  const shape = merged.narrow((name) => children?.get(name)?.values[0]?.[1]);
  const object = Object.create(null);
  for (const [name, child] of children ?? []) {
    const isUsed = shape.isOpen || shape.declares(name);
    const value = isUsed ? toValue(child, shape.property(name), shape.required.has(name)) : unused(child);
    if (value !== undefined) object[name] = value;
  }
  return object;
}

/** The value of a field that the schema does not declare. It is kept only so that a strict schema can refuse it. */
function unused(branch: Branch): unknown {
  return branch.values.some((field) => field[2]?.fault) ? branch.values[0][1] : toValue(branch, ANYTHING, false);
}

function toValue(branch: Branch, shape: Shape, required: boolean): unknown {
  const { values, children } = branch;
  const { types } = shape;
  if (types.has("array") && [...children?.keys() ?? []].every((step) => INDEX.test(step))) {
    const whole = values.length === 1 && !children ? structureOf(values[0], shape.item(0).types) : undefined;
    return Array.isArray(whole) ? revive(whole, shape) : toList(branch, shape);
  }
  // Where one value is wanted and several came, the schema gets them all: picking one would hide the mistake.
  if (children) return values.length > 0 ? [...values.map(valueOf), toObject(branch, shape)] : toObject(branch, shape);
  if (values.length > 1) return values.map(valueOf);

  const [field] = values;
  const structure = types.has("object") ? structureOf(field, types) : undefined;
  if (structure !== undefined) return revive(structure, shape);
  if (field[2]?.file && types.has("file") && !types.has("string")) return field[2].file();
  const value = valueOf(field);
  return typeof value === "string" ? fromText(value, shape, required) : value;
}

/** The value of a part whose type is JSON, unless the schema takes the part as it is. */
function structureOf([, value, more]: Field, types: ReadonlySet<string>): unknown {
  if (!more?.json || types.has("file") || (typeof value === "string" && types.has("string") && value[0] !== "[")) {
    return undefined;
  }
  return more.json();
}

/** Indexes only set the order of the items, so a large index does not make a large array. */
function toList({ values, children }: Branch, shape: Shape): unknown[] {
  const indexed = [...children ?? []].sort(([a], [b]) => Number(a) - Number(b)).map(([, child]) => child);
  return [...values.map((value) => ({ values: [value], children: undefined })), ...indexed]
    .map((item, index) => toValue(item, shape.item(index), true))
    .filter((item) => item !== undefined);
}

function revive(value: unknown, shape: Shape): unknown {
  const { types } = shape;
  if (typeof value !== "object" || value === null) {
    const takenAsItIs = types.has(typeof value) || (typeof value === "string" && types.has("formatted"));
    return takenAsItIs ? value : toNative(value, types) ?? value;
  }
  if (Array.isArray(value)) return types.has("array") ? value.map((item, i) => revive(item, shape.item(i))) : value;
  if (!types.has("object")) return value;
  const own = shape.narrow((name) => (value as Record<string, unknown>)[name]);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, revive(item, own.property(name))]));
}
