/** A stampede shield for any HTTP backend. */
import { Router } from "@psijs/psi";
import { coalesce, herdGate, rateLimit, realIp, shed } from "@psijs/psi/middleware";
import type { RedisStore } from "@psijs/psi/redis";
import { proxy } from "@psijs/psi/render";
import type { Config } from "./config.ts";

export function createGateway(config: Config, store?: RedisStore): Router {
  const shared = store && { store, name: "gateway" };
  const app = new Router();
  if (config.TRUSTED_PROXIES.length > 0) {
    app.use(realIp({ trust: config.TRUSTED_PROXIES, header: config.IP_HEADER, proto: true }));
  }
  app.use(
    // A stampede is to be waited out, so this is far longer than the default.
    shed({ maxWait: config.MAX_WAIT }),
    rateLimit({ limit: config.RATE_LIMIT, window: config.RATE_WINDOW, ...shared }),
    // Public responses are shared here. What cannot be shared goes on to the gate, which lets one request go first.
    coalesce({
      ttl: config.CACHE_TTL,
      staleFor: config.CACHE_STALE_FOR,
      explicitOnly: config.CACHE_EXPLICIT_ONLY,
      timeout: config.UPSTREAM_TIMEOUT,
      ...shared,
    }),
    herdGate({ burst: config.HERD_BURST, interval: config.HERD_INTERVAL, cooldown: config.HERD_COOLDOWN, ...shared }),
  );
  return app.mount(
    "/",
    proxy({ target: config.UPSTREAM, timeout: config.UPSTREAM_TIMEOUT, rewriteRedirects: true, rewriteCookies: true }),
  );
}
