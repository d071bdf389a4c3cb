/**
 * The helpers, for `render/` and `middleware/`. `sha256.ts` is left out, since it loads a library.
 * If a public export mentions a type, import it from its own file, or users' compilers would need Node's types.
 */
export * from "./address.ts";
export * from "./async_context.ts";
export * from "./builtin.ts";
export * from "./bytes.ts";
export * from "./escape.ts";
export * from "./eventually.ts";
export * from "./host.ts";
export * from "./memo.ts";
export * from "./open_work.ts";
export * from "./options.ts";
export * from "./path.ts";
export * from "./process_state.ts";
export * from "./span_errors.ts";
export * from "./streams.ts";
export * from "./timers.ts";
export * from "./unknown_name.ts";
export * from "./workerd_platform.ts";
