/** The private names that built-in middleware imports from `render/`. tools/imports.cjs says who may, and why. */
export { parseHttpDate } from "./preconditions.ts";
export { callParentKey } from "./proxy/call_tracing.ts";
export { knownMethods } from "./proxy/known_methods.ts";
export { TemplateError } from "./templates/template_error.ts";
export { spoolToDisk } from "./uploads/disk_spool.ts";
export { viewValuesKey, withErrorPageValues } from "./view_values.ts";
