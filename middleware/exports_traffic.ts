export { ipFilter, type IpFilterOptions } from "./ip_filter.ts";
export { type FromRequest, type HookResult, rateLimit, type RateLimitOptions } from "./rate_limit.ts";
export { type RateLimitHeaders, tooManyRequests } from "./rate_limit_headers.ts";
export { realIp, type RealIpOptions } from "./real_ip.ts";
export {
  byEndpoint,
  byHeader,
  byIp,
  type ByIpOptions,
  combineKeys,
  everyone,
  type RequestKey,
} from "./request_keys.ts";
export { throttle, type ThrottleOptions } from "./throttle.ts";
export type { Algorithm, Decision, LimiterOptions, LimitStore, OutagePolicy, Policy } from "./limit/types.ts";
