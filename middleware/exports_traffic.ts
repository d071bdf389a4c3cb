export { ipFilter, type IpFilterOptions } from "./ip_filter.ts";
export { type HookResult, rateLimit, type RateLimitOptions } from "./rate_limit.ts";
export { type RateLimitHeaders, tooManyRequests } from "./rate_limit_headers.ts";
export { realIp, type RealIpOptions } from "./real_ip.ts";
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
export { throttle, type ThrottleOptions } from "./throttle.ts";
export type {
  Algorithm,
  Decision,
  LimiterOptions,
  LimitStore,
  OutagePolicy,
  Policy,
  StoredCounts,
} from "./limit/types.ts";
export { coalesce, type CoalesceOptions } from "./coalesce.ts";
export { herdGate, type HerdGateOptions } from "./herd_gate.ts";
export type { GateOptions } from "./cache/gate.ts";
export type * from "./cache/stores.ts";
