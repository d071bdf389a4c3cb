/** Routes as plain data, and the handlers that go with them. */
import type { InputOf, Member, OutputOf } from "../http/declared.ts";
import type { NoParams, PatternParams } from "../match/params.ts";
import type { AnyProvider, Handler, Input, RouteOptions } from "../types.ts";

/** Route options under keys such as `"GET /notes/{id}"`. */
export type Contract = { readonly [route: `${string} /${string}`]: RouteOptions };

/** A handler for each route of a contract. `Needs` and `P` are as on `Router`. */
export type Handlers<C, Needs extends AnyProvider = never, P = NoParams> = {
  readonly [Key in keyof C]: Handler<
    P & PatternParams<PatternOf<Key>>,
    Input<
      OutputOf<Member<C[Key], "params">>,
      OutputOf<Member<C[Key], "query">>,
      OutputOf<Member<C[Key], "headers">>,
      OutputOf<Member<C[Key], "cookies">>,
      OutputOf<Member<C[Key], "body">>
    >,
    Needs,
    Member<C[Key], "responses">
  >;
};

/**
 * The pattern in a contract's key.
 * @internal
 */
export type PatternOf<Key> = Key extends `${string} /${infer Rest}` ? `/${Rest}` : never;

/**
 * The keys that an object must have.
 * @internal
 */
export type RequiredKeys<T> = keyof { [Key in keyof T as Record<never, never> extends Pick<T, Key> ? never : Key]: 0 };

/**
 * What is wrong with a contract, as messages. `P` holds the params of the mounts.
 * @internal
 */
export type Faults<C, P> = {
  [Key in keyof C & string]: Key extends `${string} /${string}` ? C[Key] extends RouteOptions ?
        | `${Key} has no option '${Exclude<keyof C[Key], keyof RouteOptions> & string}'`
        | `${Key} has no param '${
          & Exclude<RequiredKeys<InputOf<Member<C[Key], "params">>>, keyof (P & PatternParams<PatternOf<Key>>)>
          & string}'`
    : `${Key} has an option of the wrong type`
    : string extends Key ? never
    : `'${Key}' is not a method and a pattern`;
}[keyof C & string];

/**
 * The contract itself if it is sound, and otherwise what is wrong with it.
 * @internal
 */
export type ValidContract<C, P> = [Faults<C, P>] extends [never] ? C : Faults<C, P>;

/** One route of a contract. */
interface Entry {
  readonly method: string;
  readonly pattern: string;
  readonly options: RouteOptions;
  readonly handler: Handler;
}

/** Pairs each route with its handler. Throws, before any is added, if one of either is left over. */
export function pairUp(contract: unknown, handlers: unknown): Entry[] {
  const fail = (reason: string) => new TypeError(`Cannot implement the contract: ${reason}`);
  if (!isRecord(contract) || !isRecord(handlers)) throw fail("it takes an object of routes and one of handlers");
  const entries = Object.entries(contract).map(([key, options]) => {
    const [, method, pattern] = /^(\S+) (\/.*)$/s.exec(key) ?? [];
    if (!method) throw fail(`"${key}" is not a method and a pattern, such as "GET /notes"`);
    const handler = handlers[key];
    if (typeof handler !== "function") throw fail(`"${key}" has no handler`);
    return { method, pattern, options, handler } as Entry;
  });
  const extra = Object.keys(handlers).find((key) => !Object.hasOwn(contract, key));
  if (extra !== undefined) throw fail(`it has no route for the handler "${extra}"`);
  return entries;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
