/**
 * Psi's core: the router, errors as values, and the types that everything else is written against.
 *
 * @example
 * ```ts
 * import { HttpError, Router } from "@psijs/psi";
 *
 * const app = new Router();
 * app.get("/hello/{name}", (_request, ctx) => new Response(`Hello, ${ctx.params.name}`));
 * app.get("/secret", () => new HttpError(403));
 *
 * export default app;
 * ```
 *
 * @module
 */
export { chain } from "./router/pipeline/chain.ts";
export { contextKey } from "./router/context/keys.ts";
export type { Chain } from "./router/context/needs.ts";
export { provide, type Provider } from "./router/context/provide.ts";
export { replaceRequest, type RequestChanges } from "./router/context/replace_request.ts";
export { whenReady } from "./router/internal/eventually.ts";
export { type InMemoryBody, inMemoryBody, replaceBody } from "./router/response/body.ts";
export { withHeaders } from "./router/response/headers.ts";
export { HttpError, type HttpErrorOptions } from "./router/http/http_error.ts";
export type { Form, FormField } from "./router/http/form.ts";
export { InputError, invalid } from "./router/http/input_error.ts";
export type * from "./router/http/input_problem.ts";
export type { Contract, Handlers } from "./router/input/contract.ts";
export { withDocs } from "./router/input/with_docs.ts";
export type { Paths, Problem } from "./router/input/paths.ts";
export type { AfterBrace, BracedNames, ColonNames, NoParams, Params, PatternParams } from "./router/match/params.ts";
export { type AddMethodRoute, type AddRoute, type Controller, Router } from "./router/router.ts";
export type * from "./router/types.ts";
export type * from "./router/websocket/types.ts";
export { websocket } from "./router/websocket/websocket.ts";
