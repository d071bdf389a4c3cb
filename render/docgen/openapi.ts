import type { Route } from "../../mod.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import { ANY_METHOD } from "../../router/routes/lookup.ts";
import { isSchema } from "../../router/schema/validate.ts";
import { Components } from "./components.ts";
import { OTHER_METHODS, STANDARD_METHODS } from "./document.ts";
import type { Documented, OpenApiDocument, OpenApiOptions, Operation } from "./document.ts";
import { mergeOperations } from "./merge.ts";
import { operationOf } from "./operation.ts";
import { freeName, type PathTemplate, pathTemplate } from "./path_template.ts";

/** The methods under which an `all` route is documented. */
const COMMON_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];

interface PathItem {
  readonly template: PathTemplate;
  readonly operations: Map<string, Operation>;
}

/**
 * Describes a router's routes as an OpenAPI 3.1 document.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { openapi } from "@psijs/psi/docgen";
 * import { z } from "zod";
 *
 * const app = new Router();
 * app.post("/notes", { summary: "Add a note", body: z.object({ text: z.string() }) }, () => new Response("Added"));
 * console.log(openapi(app, { title: "Notes", version: "1.0.0" }).paths["/notes"]?.post?.summary); // Add a note
 * ```
 */
export function openapi(app: Documented, options: OpenApiOptions): OpenApiDocument {
  checkOpenApiOptions("openapi", app, options);
  const { title, version, description, servers, securitySchemes } = options;
  const routes = app.routes();
  const components = new Components(options.errorBody);
  const items = new Map<string, PathItem>();

  for (const route of routes.filter(isDescribed)) {
    const unknown = route.options.security?.find((name) => !Object.hasOwn(securitySchemes ?? {}, name));
    if (unknown) throw optionError("openapi", `securitySchemes lacks "${unknown}", which "${route.pattern}" names`);
    const template = pathTemplate(route.pattern);
    const item = items.get(template.form) ?? { template, operations: new Map<string, Operation>() };
    items.set(template.form, item);
    const params = template.params.map((param, index) => ({ ...param, name: item.template.params[index].name }));
    for (const method of methodsOf(route, routes)) {
      const operation = operationOf(route, method, params, components);
      const own = method === "GET" && route.method === ANY_METHOD
        ? { ...operation, requestBody: undefined }
        : operation;
      const earlier = item.operations.get(method);
      item.operations.set(method, earlier ? mergeOperations(earlier, own) : own);
    }
  }

  const ids = new Set<string>();
  const document = {
    openapi: "3.1.0",
    info: { title, version, description },
    servers,
    paths: Object.fromEntries([...items.values()].map((item) => [item.template.path, pathItemOf(item, ids)])),
    components: { schemas: Object.fromEntries(components.schemas), securitySchemes },
  };
  // The JSON round trip drops undefined members, and leaves no object shared with the routes or within the document.
  return JSON.parse(JSON.stringify(document, (_key, value) => typeof value === "bigint" ? Number(value) : value));
}

export function checkOpenApiOptions(
  owner: string,
  app: Documented,
  options: OpenApiOptions,
  more: string[] = [],
): void {
  if (typeof app?.routes !== "function") throw optionError(owner, "its first argument must be a Router");
  checkOptions(owner, options, ["title", "version", "description", "servers", "securitySchemes", "errorBody", ...more]);
  if (options.errorBody !== undefined && !isSchema(options.errorBody)) {
    throw optionError(owner, "errorBody must be a Standard Schema");
  }
  for (const key of ["title", "version"] as const) {
    if (typeof options[key] !== "string" || !options[key]) {
      throw optionError(owner, `${key} must be a non-empty string`);
    }
  }
  const { servers = [] } = options;
  if (!Array.isArray(servers) || !servers.every((server) => typeof server?.url === "string")) {
    throw optionError(owner, "servers must be a list of { url }");
  }
}

/** Leaves out hidden routes. Mounted handlers and bare catch-alls are left out too, as their paths are unknown. */
function isDescribed({ method, pattern, options }: Route): boolean {
  return !options.hidden && !(method === ANY_METHOD && pattern.endsWith("*") && Object.keys(options).length === 0);
}

function methodsOf(route: Route, routes: readonly Route[]): string[] {
  if (route.method !== ANY_METHOD) return [route.method];
  if (route.conditions.length > 0) return COMMON_METHODS;
  const rivals = routes.filter(({ pattern, conditions }) => pattern === route.pattern && conditions.length === 0);
  return COMMON_METHODS.filter((method) => !rivals.some((rival) => rival.method === method));
}

function pathItemOf({ operations }: PathItem, ids: Set<string>): Record<string, unknown> {
  const item: Record<string, Record<string, unknown>> = {};
  for (const [method, shared] of operations) {
    const operation = { ...shared };
    const name = operation.operationId;
    // A route of several methods has one name, but an id must be unique.
    if (name) ids.add(operation.operationId = freeName(ids.has(name) ? `${name}_${method.toLowerCase()}` : name, ids));
    if (STANDARD_METHODS.includes(method)) item[method.toLowerCase()] = operation;
    else (item[OTHER_METHODS] ??= {})[method] = operation;
  }
  return item;
}
