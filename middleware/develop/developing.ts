import { type ContextKey, contextKey } from "../../mod.ts";

/** Set by `debugErrors` and `liveReload`. Other middleware then prints hints that would be noise in production. */
export const developingKey: ContextKey<true> = /* @__PURE__ */ contextKey("developing", { neutral: true });
