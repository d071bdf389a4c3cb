/** The docs that middleware carries for the OpenAPI document. */
import type { MiddlewareDocs } from "../types.ts";

/** A global symbol, since another installed copy of Psi may write the document. */
const DOCS = Symbol.for("psi.docs");

export function docsOf(layer: object): readonly MiddlewareDocs[] {
  return (layer as { [DOCS]?: MiddlewareDocs[] })[DOCS] ?? [];
}

export function addDocs<T extends object>(layer: T, docs: readonly MiddlewareDocs[]): T {
  if (docs.length === 0) return layer;
  return Object.defineProperty(layer, DOCS, { value: [...docsOf(layer), ...docs], configurable: true });
}
