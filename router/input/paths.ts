/** A contract as a client sees it. Types only: it must agree with what render/docgen writes. */
import type { BodySchema, InputOf, IsEncoding, Member, OutputOf } from "../http/declared.ts";
import type { InputProblem } from "../http/input_problem.ts";
import type { AfterBrace, PatternParams } from "../match/params.ts";
import type { Schema } from "../types.ts";
import type { PatternOf, RequiredKeys } from "./contract.ts";

/** The body of an error, as RFC 9457 describes it. */
export interface Problem {
  /** `about:blank`, unless the error names another. */
  type: string;
  /** The phrase of the status. */
  title: string;
  /** The status of the response. */
  status: number;
  /** What went wrong this time. */
  detail?: string;
  /** A stable identifier for programs. */
  code?: string;
  /** What is wrong with the input. */
  errors?: Omit<InputProblem, "issue">[];
}

/**
 * The `paths` type for openapi-fetch, made from a contract's type. `ErrorBody` is what `onError` sends, or its schema.
 *
 * @example
 * ```ts
 * import type { Paths } from "@psijs/psi";
 * import createClient from "openapi-fetch";
 * import { z } from "zod";
 *
 * const api = { "GET /notes/{id:[0-9]+}": { responses: { 200: z.object({ text: z.string() }) } } };
 * const client = createClient<Paths<typeof api>>({ baseUrl: "https://notes.example.com" });
 * export const read = (id: string) => client.GET("/notes/{id}", { params: { path: { id } } });
 * ```
 */
export type Paths<C, ErrorBody = Problem> = Flat<ByPath<C, ErrorBody>>;

/**
 * Copies a type. The compiler recomputes remapped keys at each use, but only once for a copy.
 * @internal
 */
export type Flat<T> = { [Key in keyof T]: T[Key] };

/**
 * Groups routes by path. Keys that map to the same path become a union, so each path has all of its methods.
 * @internal
 */
export type ByPath<C, ErrorBody> = {
  [Key in keyof C as Template<PatternOf<Key>>["path"]]: {
    [One in Key as One extends `${infer Method} /${string}` ? Lowercase<Method> : never]: Operation<
      C[One],
      Template<PatternOf<One>>["params"],
      ErrorBody extends Schema ? Received<OutputOf<ErrorBody>> : Received<ErrorBody>
    >;
  };
};

/** A pattern as OpenAPI writes it, and its params as pairs of the OpenAPI name and the name in `ctx.params`. */
type Template<Pattern extends string> = Scan<Pattern, "", never, keyof PatternParams<Pattern>>;

type Scan<Rest extends string, Done extends string, Pairs, Taken> = Rest extends `${infer Before}{${infer Inside}`
  ? Before extends `${infer Start}/:${infer Name}/${infer End}`
    ? Scan<`${Start}/{${Name}}/${End}{${Inside}`, Done, Pairs, Taken>
  : Inside extends `${infer Param}}${string}` ? Named<
      Param extends `${infer Name}:${string}` ? Name : Param,
      AfterBrace<Inside>,
      `${Done}${Before}`,
      Pairs,
      Taken
    >
  : never
  : Rest extends `${infer Start}/:${infer After}` ? Scan<
      After extends `${infer Name}/${infer End}` ? `${Start}/{${Name}}/${End}` : `${Start}/{${After}}`,
      Done,
      Pairs,
      Taken
    >
  : Rest extends `${infer Start}*` ? Named<"*", "", `${Done}${Start}`, Pairs, Taken>
  : { path: `${Done}${Rest}`; params: Pairs };

type Named<Key extends string, Rest extends string, Done extends string, Pairs, Taken> =
  (Key extends "" ? FreeName<"param", Taken> : Key extends "*" ? FreeName<"path", Taken> : Key) extends
    infer Name extends string ? Scan<Rest, `${Done}{${Name}}`, Pairs | [Name, Key], Taken | Name>
    : never;

type FreeName<Wish extends string, Taken, Tried extends 0[] = [0]> =
  (Tried extends [0] ? Wish : `${Wish}${Tried["length"]}`) extends infer Name
    ? Name extends Taken ? FreeName<Wish, Taken, [...Tried, 0]> : Name
    : never;

type Part<Options, Name> = Sent<InputOf<Member<Options, Name>>, OutputOf<Member<Options, Name>>>;

type Operation<Options, Pairs, ErrorBody> = {
  parameters:
    & Place<"path", [Pairs] extends [never] ? undefined : PathParams<Pairs, Part<Options, "params">>>
    & Place<"query", Part<Options, "query">>
    & Place<"header", Part<Options, "headers">>
    // A browser adds cookies by itself, and openapi-fetch sends none.
    & { cookie?: Part<Options, "cookies"> };
  responses: Answers<Member<Options, "responses">, ErrorBody>;
} & (Member<Options, "body"> extends undefined ? { requestBody?: never } : RequestBody<Part<Options, "body">>);

type PathParams<Pairs, Checked> = {
  [Pair in Pairs as Pair extends [infer Name extends string, unknown] ? Name : never]: Pair extends
    [string, infer Key extends keyof Checked] ? Exclude<Checked[Key], undefined> : string;
};

type Place<Name extends string, Values> = [Values] extends [undefined] ? { [Key in Name]?: never }
  : [RequiredKeys<Values>] extends [never] ? { [Key in Name]?: Values }
  : { [Key in Name]: Values };

type RequestBody<Body> = undefined extends Body ? { requestBody?: { content: Content<Exclude<Body, undefined>> } }
  : { requestBody: { content: Content<Body> } };

/** Only a multipart form can carry a file. */
type Content<Body> = {
  [
    Type in [Extract<Body[RequiredKeys<Body> & keyof Body], Blob | readonly Blob[]>] extends [never]
      ? "application/json"
      : "multipart/form-data"
  ]: Body;
};

/** Middleware can refuse any request, so `default` always has the error's body. */
type Answers<Declared, ErrorBody> =
  & { [Status in Exclude<keyof Declared, "default"> as Numeric<Status>]: Answer<Declared[Status], Status, ErrorBody> }
  & ([Extract<`${keyof Declared & (string | number)}`, Success>] extends [never] ? { 200: { content?: never } }
    : unknown)
  & { default: Answer<Member<Declared, "default">, "default", ErrorBody> | Answer<undefined, "default", ErrorBody> };

type Success = `${1 | 2 | 3}${string}`;
type Numeric<Status> = Status extends `${infer Code extends number}` ? Code : Status;

type Answer<Declared, Status, ErrorBody> = [BodySchema<Declared>] extends [undefined]
  ? Declared extends { readonly type: string } ? { content: Record<MediaType<Declared>, unknown> }
  : `${Status & (string | number)}` extends Success ? { content?: never }
  : { content: { "application/json": ErrorBody } }
  : { content: Record<MediaType<Declared>, Replied<BodySchema<Declared>>> };

type Replied<S> = IsEncoding<S> extends true ? Sent<InputOf<S>, OutputOf<S>> : Received<OutputOf<S>>;

/** Without `as const`, the compiler knows only that `type` is some text. */
type MediaType<Declared> = Declared extends { readonly "~standard": unknown } ? "application/json"
  : Declared extends { readonly type: infer Type } ? Type extends `${string}/${string}` ? Type : "*/*"
  : "application/json";

type Scalar = string | number | boolean | null | undefined;
type Json = Scalar | Json[] | { [key: string]: Json };

/** What a client reads once a value has been through JSON. */
export type Received<T> = unknown extends T ? T
  : T extends Json | Blob ? T
  : T extends bigint ? number
  : T extends { toJSON(): infer Written } ? Written
  : T extends readonly (infer Item)[] ? number extends T["length"] ? Received<Item>[] : EachReceived<T>
  : EachReceived<T>;

type EachReceived<T> = { [Key in keyof T]: Received<T[Key]> };

/** What a client sends for a schema. A schema that coerces accepts anything, so its output type is used instead. */
export type Sent<Input, Output> = unknown extends Input ? Received<Output>
  : Input extends Scalar | Blob ? Input
  : Input extends Date ? string
  : Input extends bigint ? number
  : Input extends readonly (infer Item)[]
    ? number extends Input["length"] ? Sent<Item, At<Output, number>>[] : EachSent<Input, Output>
  : EachSent<Input, Output>;

type EachSent<Input, Output> = { [Key in keyof Input]: Sent<Input[Key], At<Output, Key>> };

type At<T, Key> = [Having<T, Key>] extends [never] ? unknown : Having<T, Key>;
type Having<T, Key> = T extends unknown ? Key extends keyof T ? T[Key] : never : never;
