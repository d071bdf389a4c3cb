// What the isolation test and its server agree on.
import fc from "fast-check";

export const SEED = 1;

/** Each layer, and the header that it adds to every response. */
export const LAYERS = {
  basicAuth: null,
  bodyLimit: null,
  cleanPath: null,
  compress: null,
  contextStorage: null,
  cookieSessions: "x-cookie-user",
  cors: "access-control-allow-origin",
  csrf: null,
  debugErrors: null,
  etag: null,
  herdGate: null,
  ipFilter: null,
  jwt: null,
  language: "vary",
  logger: null,
  methodOverride: null,
  noCache: "cache-control",
  ownCookie: "set-cookie",
  rateLimit: "x-ratelimit-limit",
  realIp: null,
  requestId: "x-request-id",
  secureHeaders: "content-security-policy",
  serverTiming: "server-timing",
  setHeader: "x-fixed",
  shed: null,
  storeSessions: "x-store-user",
  sunset: "sunset",
  throttle: null,
  timeout: null,
  tracing: null,
  uploads: null,
};

/** The status of each endpoint, and whether its answer repeats the client's marker. */
export const ENDPOINTS = {
  json: [200, true],
  pureJson: [200, true],
  text: [200, true],
  bytes: [200, true],
  xml: [200, true],
  csv: [200, true],
  ndjson: [200, true],
  sse: [200, true],
  page: [200, true],
  view: [200, true],
  negotiate: [200, true],
  reply: [200, true],
  proxy: [200, true],
  fetched: [200, true],
  native: [200, true],
  redirect: [303, true],
  nativeRedirect: [302, true],
  noContent: [204],
  fixed: [200],
  constant: [200],
  file: [200],
  staticFiles: [200],
  missing: [404],
  method: [405],
  returned: [409, true],
  constantError: [410],
  thrown: [500],
  invalid: [400],
  unacceptable: [406],
};

const stack = fc.tuple(fc.shuffledSubarray(Object.keys(LAYERS), { maxLength: 12 }), fc.boolean());

/** `coalesce` comes last, where its page says that it must. Only one layer can read `Authorization`. */
export const STACKS = [[[], false], ...fc.sample(fc.noBias(stack), { seed: SEED, numRuns: 23 })].map((
  [names, shares],
) => [
  ...names.filter((name) => name !== "jwt" || !names.includes("basicAuth")),
  ...shares ? ["coalesce"] : [],
]);

export const SECRET = "a-secret-of-at-least-32-characters";
