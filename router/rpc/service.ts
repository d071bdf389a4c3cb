import { invalidParams } from "./call.ts";

type Method = (...args: unknown[]) => unknown;

/** Spreading a long array would overflow the stack. */
const MAX_ARGUMENTS = 1000;
const PUBLIC_NAME = /^[\p{L}$][\p{L}\p{N}_$]*$/u;

/**
 * The methods that an object offers, inherited ones too, bound to it. Left out: the constructor, getters, names that
 * start with "_", and every name that `Object.prototype` has.
 */
export function publicMethods(service: object): Map<string, Method> {
  const seen = new Set<string>();
  const methods = new Map<string, Method>();
  for (let owner = service; !isBuiltIn(owner); owner = Object.getPrototypeOf(owner)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (!seen.has(name) && typeof value === "function" && PUBLIC_NAME.test(name) && !(name in Object.prototype)) {
        methods.set(name[0].toLowerCase() + name.slice(1), value.bind(service));
      }
      seen.add(name);
    }
  }
  return methods;
}

export function callWith(method: Method, params: unknown): unknown {
  if (!Array.isArray(params)) return params === undefined ? method() : method(params);
  if (params.length <= MAX_ARGUMENTS) return method(...params);
  return invalidParams([{ path: "", message: `has more than ${MAX_ARGUMENTS} arguments` }]);
}

function isBuiltIn(owner: object | null): boolean {
  return owner === null || owner === Object.prototype || owner === Function.prototype;
}
