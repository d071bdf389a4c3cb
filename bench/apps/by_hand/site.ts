/** The same answers with no router, on `node:crypto` and plain eta. */
import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { zstdCompressSync } from "node:zlib";
import type { App, Spelling } from "../contract.ts";
import { ORIGIN, SECURE_HEADERS } from "../ordinary_data.ts";
import { listOf, orderOf, policyWith, SECRET, TOKEN_RULES } from "../site_data.ts";
import { cookieOf, isCrossSiteWrite, listRenderer, logRequest } from "../site_parts.ts";

const KEY = Buffer.from(SECRET, "hex");
const FIXED = { ...SECURE_HEADERS, "content-type": "text/html; charset=utf-8", "cache-control": "private, no-store" };

function seal(user: string): string {
  const nonce = randomBytes(12);
  const cipher = createCipheriv("aes-256-gcm", KEY, nonce);
  const text = Buffer.concat([cipher.update(JSON.stringify({ user, ends: Date.now() + 86_400_000 })), cipher.final()]);
  return Buffer.concat([nonce, cipher.getAuthTag(), text]).toString("base64url");
}

function open(value: string): string | undefined {
  try {
    const bytes = Buffer.from(value, "base64url");
    const decipher = createDecipheriv("aes-256-gcm", KEY, bytes.subarray(0, 12)).setAuthTag(bytes.subarray(12, 28));
    const { user, ends } = JSON.parse(decipher.update(bytes.subarray(28)).toString() + decipher.final().toString());
    return ends > Date.now() ? user : undefined;
  } catch {
    return undefined;
  }
}

export function site(stored: boolean, spelling: Spelling): App {
  const renderList = listRenderer(spelling);
  const records = new Map<string, string>();
  function logIn(user: string): Response {
    const value = stored ? crypto.randomUUID() : seal(user);
    if (stored) records.set(value, user);
    return new Response(null, { status: 204, headers: { "set-cookie": `session=${value}; Path=/; HttpOnly; Secure` } });
  }
  return {
    fetch(request) {
      const start = performance.now();
      if (isCrossSiteWrite(request)) return new Response(null, { status: 403 });
      const last = request.url.slice(request.url.lastIndexOf("/") + 1).split("?")[0];
      if (request.method === "POST") return logIn(last);
      const value = cookieOf(request, "session") ?? "";
      const user = stored ? records.get(value) : open(value);
      if (!user) return new Response(null, { status: 401 });
      const nonce = crypto.randomUUID();
      const page = renderList({ ...listOf(last), user, nonce });
      const headers = { ...FIXED, "content-security-policy": policyWith(nonce), vary: "Cookie" };
      logRequest(request, 200, start);
      if (!spelling.compressed || !request.headers.get("accept-encoding")?.includes("zstd")) {
        return new Response(page, { headers });
      }
      const encoded = { ...headers, vary: "Cookie, Accept-Encoding", "content-encoding": "zstd" };
      return new Response(zstdCompressSync(page), { headers: encoded });
    },
  };
}

function subjectOf(token: string): string | undefined {
  const [header, payload, signature = ""] = token.split(".");
  const expected = createHmac("sha256", SECRET).update(`${header}.${payload}`).digest();
  const given = Buffer.from(signature, "base64url");
  if (given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
  const { sub, exp, iss, aud } = JSON.parse(Buffer.from(payload, "base64url").toString());
  return exp * 1000 > Date.now() && iss === TOKEN_RULES.issuer && aud === TOKEN_RULES.audience ? sub : undefined;
}

export function api(): App {
  return {
    fetch(request) {
      const start = performance.now();
      const { url, headers } = request;
      const subject = subjectOf(headers.get("authorization")?.slice("Bearer ".length) ?? "");
      const id = url.slice(url.lastIndexOf("/") + 1).split("?")[0];
      const response = subject ? Response.json(orderOf(id, subject)) : new Response(null, { status: 401 });
      response.headers.set("x-request-id", headers.get("x-request-id") ?? crypto.randomUUID());
      if (headers.get("origin") === ORIGIN) response.headers.set("access-control-allow-origin", ORIGIN);
      response.headers.set("vary", "Origin");
      logRequest(request, response.status, start);
      return response;
    },
  };
}
