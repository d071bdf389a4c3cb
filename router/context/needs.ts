/** Works out what a list of middleware provides and needs. Types only. */
import type { Provided } from "../http/declared.ts";
import type { AnyProvider, Middleware } from "../types.ts";

/**
 * A list of middleware, each of which may need providers that come before it. `Has` types an inline function's context.
 * @internal
 */
export type Layers<Has extends AnyProvider> = (Middleware<Has> | CallableFunction)[];

/**
 * The providers that are certain to have run after these layers. A list of unknown length may be empty, so gives none.
 * @internal
 */
export type Gives<List> = List extends [infer First, ...infer Rest] ? Given<First> | Gives<Rest> : never;

type Given<Layer> = 0 extends 1 & Layer ? never
  : [Layer] extends [{ readonly "~provides": infer Value extends AnyProvider }]
    ? IsOneType<Layer> extends true ? Value : never
  : never;

/** Whether a type is not a union. For `flag ? a : b`, neither provider is certain to run. */
type IsOneType<T, All = T> = T extends unknown ? [All] extends [T] ? true : false : never;

/**
 * The providers that these layers need, and get neither from `Has` nor from an earlier layer.
 * @internal
 */
export type Lacks<List extends unknown[], Has> = 0 extends 1 & List ? never
  : List extends [infer First, ...infer Rest] ? Exclude<Needed<First>, Has> | Lacks<Rest, Has | Given<First>>
  : CallableFunction extends List[number] ? never
  : Exclude<Needed<List[number]>, Has>;

type Needed<Layer> = Layer extends Middleware ? never
  : Layer extends Middleware<infer Needs> ? Needs
  : "a function of the form (next) => (request, ctx) => …";

/** Middleware that `chain` made of providers. */
export interface Chain<Values extends AnyProvider, Needs extends AnyProvider = never> extends Middleware<Needs> {
  /** Never set: it tells the compiler what is provided. */
  readonly "~provides": Values;
}

/**
 * Rejects only items that are not middleware. A provider that the chain lacks becomes a need of the chain itself.
 * @internal
 */
export type Joinable<List extends unknown[]> = Provided<Extract<Lacks<List, never>, string>>;

/**
 * The type of a chain of these layers.
 * @internal
 */
export type Joined<List extends unknown[], Needs extends AnyProvider = Extract<Lacks<List, never>, AnyProvider>> =
  [Gives<List>] extends [never] ? Middleware<Needs> : Chain<Gives<List>, Needs>;
