/**
 * Middleware: protection from floods, guards, logging, and shaping of routes and responses.
 *
 * @module
 */
export * from "./exports_general.ts";
export * from "./exports_input.ts";
export * from "./exports_traffic.ts";
