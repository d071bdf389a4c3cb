import { redisStore } from "@psijs/psi/redis";

/** A store that a busy machine cannot push into an outage, and that shows it if anything else does. */
export function patientStore(send, options = {}) {
  return redisStore({ send, timeout: 20_000, onOutage: "deny", ...options });
}

/** Runs the store's real scripts with `clock.time` as Redis's time. Keys live an hour longer, so none goes early. */
export function withClock(send, clock) {
  return ([command, source, ...rest]) => {
    if (command === "EVALSHA") return Promise.reject(new Error("NOSCRIPT"));
    const shim = `local real = redis
      local redis = { sha1hex = real.sha1hex, call = function(name, key, ...)
        local args = {...}
        if name == 'TIME' then return {'${Math.floor(clock.time / 1000)}', '${clock.time % 1000 * 1000}'} end
        if name == 'PEXPIRE' or args[2] == 'PX' then
          assert(args[#args] + 0 > 0)
          args[#args] = args[#args] + 3600000
        end
        return real.call(name, key, unpack(args))
      end }`;
    return send([command, shim + source, ...rest]);
  };
}
