// For dependency-cruiser: the order of imports that docs/architecture.md describes. Type imports count too.
const ROWS = [
  "middleware/store/(redis|sqlite)/",
  "middleware/store/[^/]+$",
  "middleware/store/records/",
  "middleware/store/common/",
  "middleware/(?!store/)",
  "render/",
  "router/insiders[.]ts",
  "router/(rpc|testing)/",
  "router/server/[^/]+$",
  "router/server/workers/",
  "router/server/stop/",
  "router/server/requests/",
  "router/server/listeners/",
  "router/server/options/",
  "router/router[.]ts",
  "router/routes/",
  "router/(input|websocket)/",
  "router/pipeline/",
  "router/context/",
  "router/schema/",
  "router/body/multipart/",
  "router/body/[^/]+$",
  "router/types[.]ts",
  "router/response/",
  "router/runtime/",
  "router/http/",
  "router/match/",
  "router/internal/stdio/",
  "router/internal/[^/]+$",
].map((row) => `^${row}`);

/**
 * Middleware takes from `router/` and `render/` only their entries and `router/internal/`. These files may also import
 * the two `insiders.ts`, each for the reason given.
 */
const EXCEPTIONS = {
  "coalesce/": "forks the context to record what a handler reads, and stores responses as the runtime sent them",
  "body/(body_limit|uploads)": "change how the request's body is read",
  "traffic/timeout": "aborts the context's signal, and puts routing back",
  "observe/(logger|log_failures|tracing)": "take the request's failures, and must not count as readers for coalesce",
  "limit/request_keys": "counts by the address without making coalesce keep clients apart",
  "observe/heartbeat": "asks whether the server is stopping",
  "develop/debug_page": "shows the template's line at fault",
  "client/(real_ip|ip_filter)": "know a Unix socket",
  "(browser/secure_headers|response/set_header|session/(sessions|privacy)|traffic/rate_limit_headers)":
    "read a response's headers without taking it off Deno's fast path",
  "traffic/rate_limit[.]": "tells a client that has left from a timeout, for a refund",
  "idempotency/idempotency[.]": "asks whether the handler has begun",
  "session/login_watch": "ends the event stream or the socket of a session that is over",
  "routing/strip_prefix": "answers with the nearest router's 404",
  "routing/language": "parses a header of the Accept family as negotiate does",
  "auth/jwt_claims": "runs a schema as routes do",
};

const ENTRIES = Object.values(require("../deno.json").exports).map((file) => `^${file.slice("./".length)}$`);
const INSIDERS = "^(router|render)/insiders[.]ts";

const rule = (name, from, to) => ({ name, severity: "error", from, to });

module.exports = {
  forbidden: [
    rule("no-circles", {}, { circular: true }),
    { ...rule("no-circles-of-folders", { path: "^middleware/" }, { circular: true }), scope: "folder" },
    rule("no-unresolved", {}, { couldNotResolve: true, path: "^[.]" }),
    rule("every-file-has-a-row", {}, { path: "^router/", pathNot: ROWS }),
    ...ROWS.slice(1).map((row, index) =>
      rule("imports-run-downwards", { path: row, pathNot: "^middleware/mod[.]ts" }, { path: ROWS.slice(0, index + 1) })
    ),
    rule("middleware-uses-the-public-api", { path: "^middleware/" }, {
      path: "^(router|render)/",
      pathNot: [...ENTRIES, "^router/internal/", INSIDERS],
    }),
    rule("insiders-need-a-reason", { pathNot: Object.keys(EXCEPTIONS).map((path) => `^middleware/${path}`) }, {
      path: INSIDERS,
    }),
    rule("match-knows-no-http", { path: "^router/match/" }, { path: "^router/http/" }),
    rule("the-exchange-is-private", { pathNot: "^router/" }, { path: "^router/context/(exchange|fork)[.]ts" }),
    rule("one-runtime-interface", { pathNot: "^router/(runtime/|server/|router[.]ts)" }, {
      path: "^router/runtime/",
      pathNot: "/(mod|types|connection_info|native|serve_note)[.]ts",
    }),
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: { path: "node_modules" } },
};
