/** Routes as plain data, and the handlers that go with them. */
import type { Gives, Lacks, Layers } from "../context/needs.ts";
import type { InputOf, Member, OutputOf, Provided } from "../http/declared.ts";
import { checkOptions } from "../internal/options.ts";
import type { NoParams, PatternParams } from "../match/params.ts";
import { checkMiddleware } from "../pipeline/chain.ts";
import type { AnyProvider, Handler, Input, Middleware, RouteOptions } from "../types.ts";

/** Route options under keys such as `"GET /notes/{id}"`. */
export type Contract = { readonly [route: `${string} /${string}`]: RouteOptions };

/** A handler for each route of a contract. `Needs` and `P` are as on `Router`. */
export type Handlers<C, Needs extends AnyProvider = never, P = NoParams> = {
  readonly [Key in keyof C]: HandlerOf<C[Key], Key, Needs, P>;
};

/**
 * The handler of one route.
 * @internal
 */
export type HandlerOf<Options, Key, Needs extends AnyProvider, P> = Handler<
  P & PatternParams<PatternOf<Key>>,
  Input<
    OutputOf<Member<Options, "params">>,
    OutputOf<Member<Options, "query">>,
    OutputOf<Member<Options, "headers">>,
    OutputOf<Member<Options, "cookies">>,
    OutputOf<Member<Options, "body">>
  >,
  Needs,
  Member<Options, "responses">
>;

/**
 * What `implement` takes: a handler for each route, or `{ use, handler }` for a route that has a list in `Uses`.
 * @internal
 */
export type Implementation<C, Has extends AnyProvider, P, Uses> = {
  readonly [Key in keyof C]: Member<Uses, Key> extends readonly [...infer List] ? {
      readonly use: Checked<Provided<Lacks<Settled<List>, Has>>, Readonly<Layers<Has>>>;
      readonly handler: HandlerOf<C[Key], Key, Has | Gives<List>, P>;
    }
    : HandlerOf<C[Key], Key, Has, P>;
};

type Checked<Fault, Sound> = unknown extends Fault ? Sound : { readonly fault: Fault };

/** An inline function is still `unknown` when its list is inferred, so it counts as plain `Middleware`. */
type Settled<List extends unknown[]> = { [At in keyof List]: unknown extends List[At] ? Middleware : List[At] };

/**
 * Lets the compiler infer each route's `use` before it checks the handlers. No contract has the key 0, so this type
 * becomes `never` once `C` is known, and accepts no value itself.
 * @internal
 */
export type WithUses<Uses, C> =
  & { readonly [Key in keyof Uses]: { readonly use: { [At in keyof Uses[Key]]: Uses[Key][At] } } | object }
  & (keyof C & 0);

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
  [Key in keyof C & string]: Key extends `${string} /${string}` ?
      | `${Key} has no option '${Exclude<keyof C[Key], keyof RouteOptions> & string}'`
      | `${Key} has an option of the wrong type: '${C[Key] extends RouteOptions ? never : Mistyped<C[Key]>}'`
      | `${Key} has no param '${
        & Exclude<RequiredKeys<InputOf<Member<C[Key], "params">>>, keyof (P & PatternParams<PatternOf<Key>>)>
        & string}'`
    : string extends Key ? never
    : `'${Key}' is not a method and a pattern`;
}[keyof C & string];

type Mistyped<Options> = {
  [Name in keyof Options & keyof RouteOptions]: Options[Name] extends RouteOptions[Name] ? never : Name;
}[keyof Options & keyof RouteOptions];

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
  readonly use: Middleware[];
  readonly handler: Handler;
}

/** Pairs each route with its handler. Throws before any route is added if a route or a handler has no partner. */
export function pairUp(contract: unknown, handlers: unknown): Entry[] {
  const fail = (reason: string) => new TypeError(`Cannot implement the contract: ${reason}`);
  if (!isRecord(contract) || !isRecord(handlers)) throw fail("it takes an object of routes and one of handlers");
  const entries = Object.entries(contract).map(([key, options]) => {
    const [, method, pattern] = /^(\S+) (\/.*)$/s.exec(key) ?? [];
    if (!method) throw fail(`"${key}" is not a method and a pattern, such as "GET /notes"`);
    const given = handlers[key];
    if (isRecord(given)) checkOptions(`the handler of "${key}"`, given, ["use", "handler"]);
    const { use, handler } = isRecord(given) ? given : { use: [], handler: given };
    if (!Array.isArray(use)) throw fail(`the use of "${key}" must be a list of middleware`);
    checkMiddleware(use);
    if (typeof handler !== "function") throw fail(`"${key}" has no handler`);
    return { method, pattern, options, use: [...use], handler } as Entry;
  });
  const extra = Object.keys(handlers).find((key) => !Object.hasOwn(contract, key));
  if (extra !== undefined) throw fail(`it has no route for the handler "${extra}"`);
  return entries;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
