import { type ContextKey, contextKey, type Middleware, whenReady, withHeaders } from "../../mod.ts";
import { addViewValues } from "../../render/mod.ts";
import { headersOf, unrecorded } from "../../router/insiders.ts";
import { checkOptions } from "../../router/internal/mod.ts";
import { checkHeaderValue } from "../options/header_options.ts";
import { type CspDirectives, newNonce, policyPieces } from "./csp.ts";
import { formActionWatch } from "./form_action.ts";

/** The options of {@linkcode secureHeaders}: one for each header, where `false` leaves it out. */
export interface SecureHeadersOptions {
  /** Changes to the default policy, which allows this origin and whatever has the nonce. */
  readonly contentSecurityPolicy?: CspDirectives | false;
  /**
   * Changes to the default policy, for a second policy that only reports what it would block.
   * @default none
   */
  readonly contentSecurityPolicyReportOnly?: CspDirectives | false;
  /**
   * Tells browsers to reach this host over HTTPS only.
   * @default `max-age=31536000`
   */
  readonly strictTransportSecurity?: string | false;
  /**
   * How much of a page's URL the browser sends in `Referer`.
   * @default `strict-origin-when-cross-origin`
   */
  readonly referrerPolicy?: string | false;
  /**
   * Stops browsers from guessing a type other than the `Content-Type`.
   * @default `nosniff`
   */
  readonly xContentTypeOptions?: string | false;
  /**
   * Which sites may show a page in a frame.
   * @default `SAMEORIGIN`
   */
  readonly xFrameOptions?: string | false;
  /**
   * Whether another site's window may keep a reference to this page's.
   * @default `same-origin`
   */
  readonly crossOriginOpenerPolicy?: string | false;
  /**
   * Which sites may load a response as an image, a script or the like.
   * @default `same-origin`
   */
  readonly crossOriginResourcePolicy?: string | false;
  /**
   * Whether a page may embed other sites' resources without their consent.
   * @default none
   */
  readonly crossOriginEmbedderPolicy?: string | false;
  /**
   * Which features of the browser, such as the camera, a page may use.
   * @default none
   */
  readonly permissionsPolicy?: string | false;
  /**
   * Where `report-to` sends reports.
   * @default none
   */
  readonly reportingEndpoints?: string | false;
}

/** This request's CSP nonce, which templates get as `nonce`. */
export const nonceKey: ContextKey<string> = contextKey("CSP nonce", { neutral: true });

/**
 * Marks a response that an inner `secureHeaders` has handled. The outermost one removes the mark. It is a header so
 * that it survives copying and sharing, and is absent from a replacement response, such as a 504.
 */
const SETTLED = "x-psi-secure-headers";

/** Identifies the first `secureHeaders` that the request passed through. */
const outermost = contextKey<symbol>("secure headers", { neutral: true });

const DEFAULTS: Required<SecureHeadersOptions> = {
  contentSecurityPolicy: {},
  contentSecurityPolicyReportOnly: false,
  strictTransportSecurity: "max-age=31536000",
  // With "no-referrer", browsers post forms with "Origin: null", which csrf must refuse.
  referrerPolicy: "strict-origin-when-cross-origin",
  xContentTypeOptions: "nosniff",
  xFrameOptions: "SAMEORIGIN",
  crossOriginOpenerPolicy: "same-origin",
  crossOriginResourcePolicy: "same-origin",
  crossOriginEmbedderPolicy: false,
  permissionsPolicy: false,
  reportingEndpoints: false,
};

/**
 * Adds the headers that make browsers strict, and a fresh nonce for inline scripts and styles. A header that the
 * response already has is kept. A page with a nonce must not be shared between clients by a cache.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { secureHeaders } from "@psijs/psi/middleware";
 *
 * new Router().use(secureHeaders({ contentSecurityPolicy: { "img-src": ["'self'", "https://cdn.example.com"] } }));
 * ```
 */
export function secureHeaders(options: SecureHeadersOptions = {}): Middleware {
  const fields = fieldsOf(options);
  const watchRedirect = formActionWatch(
    fields.find(({ name }) => name === "content-security-policy")?.pieces.join("") ?? "",
  );

  const policies = fields.filter(({ pieces }) => pieces.length > 1);
  const needsNonce = policies.length > 0;
  const fixed = fields.filter((field) => !policies.includes(field)).map(({ name, pieces }) => [name, pieces[0]]);
  const allFixed = Object.freeze(Object.fromEntries(fixed));

  const addMissing = (response: Response, source: string): Response => {
    const present = headersOf(response);
    const isMissing = (field: string[]) => !present.has(field[0]);
    const added = fixed.every(isMissing) ? allFixed : Object.fromEntries(fixed.filter(isMissing));
    // After a 304 the browser shows its stored page, which has the stored policy's nonce.
    for (const { name, pieces } of policies) {
      if (!present.has(name) && response.status !== 304) {
        response = withHeaders(response, { [name]: pieces.reduce((policy, piece) => policy + source + piece) });
      }
    }
    return withHeaders(response, added);
  };

  return function secureHeaders(next) {
    const layer = Symbol();
    return (request, ctx) => {
      if (needsNonce && !ctx.has(nonceKey)) {
        ctx.set(nonceKey, newNonce());
        addViewValues(ctx, { nonce: ctx.get(nonceKey) });
      }
      const source = needsNonce ? `'nonce-${ctx.get(nonceKey)}'` : "";
      if (!ctx.has(outermost)) ctx.set(outermost, layer);
      return whenReady(next(request, ctx), (response) => {
        const isInner = ctx.get(outermost) !== layer;
        const settled = headersOf(response).has(SETTLED);
        if (!settled && ctx.method === "POST" && response.status > 300 && response.status < 400) {
          unrecorded(ctx, () => watchRedirect(request, ctx.url, response));
        }
        if (!settled) response = addMissing(response, source);
        if (!settled && !isInner) return response;
        // Setting the mark also makes the headers mutable.
        response = withHeaders(response, { [SETTLED]: "1" });
        if (!isInner) response.headers.delete(SETTLED);
        return response;
      });
    };
  };
}

/** Each header to send, with its value split at each place where the nonce goes. */
function fieldsOf(options: SecureHeadersOptions): { name: string; pieces: string[] }[] {
  checkOptions("secureHeaders", options, Object.keys(DEFAULTS));
  return Object.entries(DEFAULTS).flatMap(([option, fallback]) => {
    const value = options[option as keyof SecureHeadersOptions] ?? fallback;
    if (value === false) return [];
    const name = option.replace(/[A-Z]/g, "-$&").toLowerCase();
    if (name.startsWith("content-security-policy")) return { name, pieces: policyPieces(value as CspDirectives) };
    checkHeaderValue("secureHeaders", option, value);
    return { name, pieces: [(value as string).trim()] };
  });
}
