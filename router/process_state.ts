/** What factories have set up in this process's own memory, which `serve` must know of before it starts workers. */

export const keptInMemory: Set<"sessions" | "rate limits"> = /* @__PURE__ */ new Set();
