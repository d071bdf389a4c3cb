import assert from "node:assert/strict";
import { test } from "node:test";
import { compileErrors, onOneRuntime } from "../../support/compile.ts";

test("a session's values are typed, and a RedisStore need not keep sessions", onOneRuntime, () => {
  const source = `
    import { Router } from "@psijs/psi";
    import { type CacheStore, type GateStore, type LimitStore, type RedisStore, redisStore } from "@psijs/psi/redis";
    import { sessions } from "@psijs/psi/session";
    declare const own: LimitStore & CacheStore & GateStore;
    let store = redisStore({ send: async () => [] });
    store = own satisfies RedisStore;
    interface Data { cart: string[] }
    const session = sessions<Data>({ store });
    new Router().use(session).get("/", (_request, ctx) => {
      // @ts-expect-error: a cart holds strings
      ctx.get(session).set("cart", [1]);
      // @ts-expect-error: there is no such key
      ctx.get(session).get("cat");
      return new Response(ctx.get(session).get("cart")?.join());
    });`;
  assert.equal(compileErrors({ "app.ts": source }), "");
});

test("forgetting the guard of a login does not compile", onOneRuntime, () => {
  const source = `import { Router } from "@psijs/psi";
    import { memorySessions, sessions } from "@psijs/psi/session";
    const session = sessions({ store: memorySessions() });
    const user = session.required({ loginUrl: "/login" });
    const app = new Router().use(session);
    app.with(user).get("/a", (_request, ctx) => new Response(ctx.get(user).toUpperCase()));
    app.get("/b", (_request, ctx) => new Response(ctx.get(user)));`;
  assert.match(
    compileErrors({ "app.ts": source }).trim(),
    /^\S*app.ts\(7,[^\n]*needs the provider 'user' in front[^\n]*$/,
  );
});
