/**
 * Middleware: protection from floods, guards, logging, and shaping of routes and responses.
 *
 * @module
 */
export { allowContentEncoding } from "./allow_content_encoding.ts";
export { allowContentType } from "./allow_content_type.ts";
export { basicAuth, type BasicAuthOptions, basicUserKey } from "./basic_auth.ts";
export { bearerAuth, type BearerAuthOptions } from "./bearer_auth.ts";
export { bodyLimit } from "./body_limit.ts";
export type { GateOptions } from "./cache/gate.ts";
export type * from "./cache/stores.ts";
export { cleanPath } from "./clean_path.ts";
export { coalesce, type CoalesceOptions } from "./coalesce.ts";
export { compress, type CompressOptions } from "./compress.ts";
export { contentCharset } from "./content_charset.ts";
export { contextStorage, currentContext } from "./context_storage.ts";
export { cors, type CorsOptions } from "./cors.ts";
export type { CspDirectives } from "./csp.ts";
export { csrf, type CsrfOptions } from "./csrf.ts";
export type { ContentCoding } from "./encoders.ts";
export { etag, type EtagOptions } from "./etag.ts";
export { heartbeat } from "./heartbeat.ts";
export { herdGate, type HerdGateOptions } from "./herd_gate.ts";
export { ipFilter, type IpFilterOptions } from "./ip_filter.ts";
export { language, languageKey, type LanguageOptions } from "./language.ts";
export type {
  Algorithm,
  Decision,
  LimiterOptions,
  LimitStore,
  OutagePolicy,
  Policy,
  StoredCounts,
} from "./limit/types.ts";
export type { LogEntry } from "./log_formats.ts";
export { addLogFields, logger, type LoggerOptions } from "./logger.ts";
export { maybe } from "./maybe.ts";
export { methodOverride, type MethodOverrideOptions } from "./method_override.ts";
export { noCache } from "./no_cache.ts";
export { pathRewrite } from "./path_rewrite.ts";
export { type HookResult, rateLimit, type RateLimitOptions } from "./rate_limit.ts";
export { type RateLimitHeaders, tooManyRequests } from "./rate_limit_headers.ts";
export { realIp, type RealIpOptions } from "./real_ip.ts";
export { redirectSlashes } from "./redirect_slashes.ts";
export { requestId, requestIdKey, type RequestIdOptions } from "./request_id.ts";
export {
  byEndpoint,
  byHeader,
  byIp,
  type ByIpOptions,
  combineKeys,
  everyone,
  type FromRequest,
  type RequestKey,
} from "./request_keys.ts";
export { type HeaderRoute, routeHeaders } from "./route_headers.ts";
export { nonceKey, secureHeaders, type SecureHeadersOptions } from "./secure_headers.ts";
export { serverTiming, type ServerTimingOptions, startTiming } from "./server_timing.ts";
export { setHeader } from "./set_header.ts";
export { stripPrefix } from "./strip_prefix.ts";
export { stripSlashes } from "./strip_slashes.ts";
export { sunset, type SunsetOptions } from "./sunset.ts";
export { throttle, type ThrottleOptions } from "./throttle.ts";
export { timeout } from "./timeout.ts";
export { urlFormat, urlFormatKey } from "./url_format.ts";
export { withValue } from "./with_value.ts";
