/**
 * Helpers that make responses: JSON and text, HTML and templates, files, streams, cookies and proxying.
 *
 * @module
 */
export type { StatusOrInit } from "../router/respond.ts";
export { type Cookie, type CookieAttributes, deleteCookie, getCookie, setCookie } from "./cookies.ts";
export { bytes, json, noContent, pureJson, redirect, text } from "./responses.ts";
export { addViewValues } from "./view_values.ts";
