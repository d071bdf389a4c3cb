/** Elysia has none of this built in, so it is written in the handlers, with jose and keys that are imported once. */
import { zstdCompressSync } from "node:zlib";
import { Elysia } from "elysia";
import { EncryptJWT, jwtDecrypt, jwtVerify } from "jose";
import type { App, Spelling } from "../contract.ts";
import { ORIGIN, SECURE_HEADERS } from "../ordinary_data.ts";
import { listOf, orderOf, policyWith, SECRET, TOKEN_RULES } from "../site_data.ts";
import { cookieOf, isCrossSiteWrite, listRenderer, logRequest } from "../site_parts.ts";
import { asApp } from "./routing.ts";

const bytes = new TextEncoder().encode(SECRET);

export async function site(stored: boolean, spelling: Spelling): Promise<App> {
  const renderList = listRenderer(spelling);
  const key = await crypto.subtle.importKey("raw", bytes.subarray(0, 32), "AES-GCM", false, ["encrypt", "decrypt"]);
  const records = new Map<string, string>();
  const open = (value = "") =>
    stored ? records.get(value) : jwtDecrypt(value, key).then(({ payload }) => payload.sub, () => undefined);
  function seal(user: string) {
    if (!stored) {
      return new EncryptJWT({ sub: user }).setProtectedHeader({ alg: "dir", enc: "A256GCM" }).setExpirationTime("30d")
        .encrypt(key);
    }
    const id = crypto.randomUUID();
    records.set(id, user);
    return id;
  }

  return asApp(
    new Elysia()
      .onRequest(({ request, status }) => isCrossSiteWrite(request) ? status(403) : undefined)
      .post("/login/:name", async ({ params, set, status }) => {
        set.headers["set-cookie"] = `session=${await seal(params.name)}; Path=/; HttpOnly; Secure; SameSite=Lax`;
        return status(200);
      })
      .get("/lists/:id", async ({ request, params, set, status }) => {
        const start = performance.now();
        const user = await open(cookieOf(request, "session"));
        if (!user) return status(401);
        const nonce = crypto.randomUUID();
        Object.assign(set.headers, SECURE_HEADERS);
        set.headers["content-security-policy"] = policyWith(nonce);
        set.headers["content-type"] = "text/html; charset=utf-8";
        set.headers["cache-control"] = "private, no-store";
        set.headers.vary = spelling.compressed ? "Cookie, Accept-Encoding" : "Cookie";
        const page = renderList({ ...listOf(params.id), user, nonce });
        logRequest(request, 200, start);
        if (!spelling.compressed || !request.headers.get("accept-encoding")?.includes("zstd")) return page;
        set.headers["content-encoding"] = "zstd";
        return new Response(zstdCompressSync(page));
      }),
  );
}

export async function api(): Promise<App> {
  const key = await crypto.subtle.importKey("raw", bytes, { name: "HMAC", hash: "SHA-256" }, false, ["verify"]);
  const rules = { ...TOKEN_RULES, algorithms: ["HS256"] };
  return asApp(new Elysia().get("/orders/:id", async ({ request, params, set, status }) => {
    const start = performance.now();
    set.headers["x-request-id"] = request.headers.get("x-request-id") ?? crypto.randomUUID();
    if (request.headers.get("origin") === ORIGIN) set.headers["access-control-allow-origin"] = ORIGIN;
    set.headers.vary = "Origin";
    const token = request.headers.get("authorization")?.slice("Bearer ".length) ?? "";
    const verified = await jwtVerify(token, key, rules).catch(() => undefined);
    logRequest(request, verified ? 200 : 401, start);
    return verified ? orderOf(params.id, verified.payload.sub) : status(401);
  }));
}
