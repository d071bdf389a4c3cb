export { cors, type CorsOptions } from "./cors.ts";
export type { CspDirectives } from "./csp.ts";
export { csrf, type CsrfOptions } from "./csrf.ts";
export type { LogEntry } from "./log_formats.ts";
export { addLogFields, logger, type LoggerOptions } from "./logger.ts";
export { requestId, requestIdKey, type RequestIdOptions } from "./request_id.ts";
export { nonceKey, secureHeaders, type SecureHeadersOptions } from "./secure_headers.ts";
