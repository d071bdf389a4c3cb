/**
 * Middleware: protection from floods, guards, logging, and shaping of routes and responses.
 *
 * @module
 */
export { allowContentEncoding } from "./body/allow_content_encoding.ts";
export { allowContentType } from "./body/allow_content_type.ts";
export { basicAuth, type BasicAuthOptions, basicUserKey } from "./auth/basic_auth.ts";
export { bearerAuth, type BearerAuthOptions } from "./auth/bearer_auth.ts";
export { bodyLimit } from "./body/body_limit.ts";
export type { GateOptions } from "./cache/gate_types.ts";
export type * from "./cache/cache_store.ts";
export { basePath } from "./routing/base_path.ts";
export { cleanPath } from "./routing/clean_path.ts";
export { coalesce } from "./coalesce/coalesce.ts";
export type { CoalesceOptions } from "./coalesce/options.ts";
export { compress, type CompressOptions } from "./response/compress.ts";
export { contentCharset } from "./body/content_charset.ts";
export { contextStorage, currentContext } from "./compose/context_storage.ts";
export { cors, type CorsOptions } from "./browser/cors.ts";
export type { CspDirectives } from "./browser/csp.ts";
export { csrf, type CsrfOptions } from "./browser/csrf.ts";
export { debugErrors } from "./develop/debug_errors.ts";
export type { ContentCoding } from "./response/encoders.ts";
export { etag, type EtagOptions } from "./response/etag.ts";
export { heartbeat } from "./observe/heartbeat.ts";
export { herdGate, type HerdGateOptions } from "./traffic/herd_gate.ts";
export { idempotency, type IdempotencyOptions } from "./idempotency/idempotency.ts";
export type * from "./idempotency/idempotency_store.ts";
export { ipFilter, type IpFilterOptions } from "./client/ip_filter.ts";
export { language, languageKey, type LanguageOptions } from "./routing/language.ts";
export type * from "./limit/policy.ts";
export type { LimiterOptions } from "./limit/types.ts";
export type * from "./limit/limit_store.ts";
export { liveReload, type LiveReloadOptions } from "./develop/live_reload.ts";
export type { LogEntry } from "./observe/log_formats.ts";
export { addLogFields, logger, type LoggerOptions } from "./observe/logger.ts";
export { maybe } from "./compose/maybe.ts";
export { methodOverride, type MethodOverrideOptions } from "./routing/method_override.ts";
export { noCache } from "./response/no_cache.ts";
export { pathRewrite } from "./routing/path_rewrite.ts";
export { rateLimit } from "./traffic/rate_limit.ts";
export type * from "./traffic/rate_limit_options.ts";
export { type RateLimitHeaders, tooManyRequests } from "./traffic/rate_limit_headers.ts";
export { realIp, type RealIpOptions } from "./client/real_ip.ts";
export { redirectSlashes } from "./routing/redirect_slashes.ts";
export { requestId, requestIdKey, type RequestIdOptions } from "./observe/request_id.ts";
export {
  byEndpoint,
  byHeader,
  byIp,
  type ByIpOptions,
  combineKeys,
  everyone,
  type FromRequest,
  type RequestKey,
} from "./limit/request_keys.ts";
export { type HeaderRoute, routeHeaders } from "./compose/route_headers.ts";
export { nonceKey, secureHeaders, type SecureHeadersOptions } from "./browser/secure_headers.ts";
export { serverTiming, type ServerTimingOptions, startTiming } from "./observe/server_timing.ts";
export { setHeader } from "./response/set_header.ts";
export { shed, type ShedOptions } from "./traffic/shed.ts";
export { stripPrefix } from "./routing/strip_prefix.ts";
export { stripSlashes } from "./routing/strip_slashes.ts";
export { sunset, type SunsetOptions } from "./response/sunset.ts";
export { throttle, type ThrottleOptions } from "./traffic/throttle.ts";
export { timeout } from "./traffic/timeout.ts";
export { uploads, type UploadsOptions } from "./body/uploads.ts";
export { urlFormat, urlFormatKey } from "./routing/url_format.ts";
export { withValue } from "./compose/with_value.ts";
