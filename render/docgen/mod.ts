/**
 * Documentation that comes from the routes: listings, an OpenAPI 3.1 document, and a reference page.
 *
 * @module
 */
export { apiDocs } from "./api_docs.ts";
export type { Documented, OpenApiDocument, OpenApiOptions } from "./document.ts";
export { routeJson, routeMarkdown, routeTable } from "./listings.ts";
export { openapi } from "./openapi.ts";
