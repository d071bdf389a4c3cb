/** Reads what a route declares, for the compiler. Types only. */

/**
 * What a schema gives, or `undefined` if there is no schema.
 * @internal
 */
export type OutputOf<S> = S extends { readonly "~standard": { readonly types?: infer Types } }
  ? NonNullable<Types> extends { readonly output: infer Output } ? Output : unknown
  : undefined;

/**
 * What a schema takes.
 * @internal
 */
export type InputOf<S> = S extends { readonly "~standard": { readonly types?: infer Types } }
  ? NonNullable<Types> extends { readonly input: infer Input } ? Input : OutputOf<S>
  : undefined;

/**
 * A member of an object type, or `undefined` if it has none.
 * @internal
 */
export type Member<T, Key> = Key extends keyof T ? T[Key] : undefined;

/**
 * The schema of one entry of `responses`, or `undefined`.
 * @internal
 */
export type BodySchema<Declared> = Declared extends { readonly "~standard": unknown } ? Declared
  : Member<Declared, "body">;

/**
 * As the type of `this`, it makes a call fail to compile while anything is missing, with an error that names it.
 * @internal
 */
export type Provided<Missing, Hint extends string = ""> = [Missing] extends [never] ? unknown
  : Missing extends { readonly name: infer Name extends string } ? `needs the provider '${Name}' in front${Hint}`
  : `needs ${Missing & string}`;

/**
 * Whether this is a Zod schema with a codec and no transform. A response is then encoded to the schema's input type.
 * @internal
 */
export type IsEncoding<S> = [CodecKinds<S>] extends [never] ? false : "transform" extends CodecKinds<S> ? false : true;

/** The search ends at a fixed depth, since a schema may contain itself. */
type CodecKinds<S, Depth extends 0[] = []> = Depth["length"] extends 12 ? never
  : S extends { readonly _zod: { readonly def: infer Def } } ? Def extends { readonly type: "transform" } ? "transform"
    : (Def extends { readonly reverseTransform: object } ? "codec" : never) | CodecKinds<Children<Def>, [...Depth, 0]>
  : never;

type Children<Def> = Def extends { readonly shape: infer Shape } ? Shape[keyof Shape]
  : Def extends { readonly options: readonly (infer Child)[] } | { readonly items: readonly (infer Child)[] } ? Child
  : Def extends { readonly getter: () => infer Child } ? Child
  : Def[keyof Def & ("element" | "innerType" | "valueType" | "left" | "right" | "in" | "out")];

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;

/** The statuses that a key of `responses` stands for. */
type Covered<Key> = Key extends number ? Key
  : Key extends `${infer Status extends number}` ? Status
  : Key extends `${infer Class}XX` ? Covered<`${Class}${Digit}${Digit}`>
  : Key extends "default" ? Covered<"4XX" | "5XX">
  : never;

/**
 * The statuses that `responses` declares.
 * @internal
 */
export type ReplyStatus<R> = number extends keyof R ? never : Covered<keyof R>;

/** The entry of `responses` for a status: the exact status, else its class such as `4XX`, else `default`. */
type Entry<R, Status extends number> = Status extends keyof R ? R[Status]
  : `${Status}` extends keyof R ? R[`${Status}`]
  : `${Status}` extends `${infer Class}${string}` ? Member<R, `${Class}XX` extends keyof R ? `${Class}XX` : "default">
  : never;

type ReplyValue<S> = IsEncoding<S> extends true ? OutputOf<S> | InputOf<S> : InputOf<S>;

type Arguments<Declared> = [BodySchema<Declared>] extends [undefined]
  ? Declared extends { readonly type: string } ? [value: unknown, init?: Omit<ResponseInit, "status">]
  : [value?: { "this status has no schema, so it takes no value": never }, init?: Omit<ResponseInit, "status">]
  : [value: ReplyValue<BodySchema<Declared>>, init?: Omit<ResponseInit, "status">];

/**
 * The arguments after the status in `ctx.reply`. If the status is a union, the value must fit every member.
 * @internal
 */
export type ReplyArguments<R, Status extends number> =
  (Status extends unknown ? (rest: Arguments<Entry<R, Status>>) => void : never) extends
    (rest: infer Rest extends unknown[]) => void ? Rest
    : never;
