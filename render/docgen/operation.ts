import type { MiddlewareDocs, Route, Schema } from "../../mod.ts";
import { MULTIPART, URL_ENCODED } from "../../router/body/media_type.ts";
import { docsOf } from "../../router/pipeline/docs.ts";
import { describe, type Shape } from "../../router/schema/shape.ts";
import { validate } from "../../router/schema/validate.ts";
import type { Components } from "./components.ts";
import { conditionServer, describeConditions } from "./conditions.ts";
import type { Operation, Parameter } from "./document.ts";
import { parametersOf } from "./parameters.ts";
import type { TemplateParam } from "./path_template.ts";
import { responsesOf } from "./responses.ts";

const JSON_TYPE = "application/json";

/** What one route takes and answers. */
export function operationOf(
  route: Route,
  method: string,
  params: readonly TemplateParam[],
  components: Components,
): Operation {
  const { options, conditions } = route;
  const added = [...route.middleware, route.handler].flatMap(docsOf).filter(({ methods }) =>
    methods?.includes(method) ?? true
  );
  const parameters = withHeaderParameters(parametersOf(route, params, components), added);
  const server = conditionServer(conditions);
  const only = conditions.length > 0 ? `Only with: ${describeConditions(conditions).join(", ")}.` : undefined;
  const hint = options.name?.replace(/^./, (first) => first.toUpperCase()) ?? "";
  return {
    operationId: options.name,
    summary: options.summary,
    description: [options.description, only].filter(Boolean).join("\n\n") || undefined,
    tags: options.tags && [...options.tags],
    deprecated: options.deprecated || undefined,
    servers: server && [server],
    security: options.security?.map((name) => ({ [name]: [] })),
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: options.body && requestBodyOf(options.body, components, `${hint}Body`),
    responses: responsesOf(options, added, components, `${hint}Response`),
  };
}

function requestBodyOf(body: Schema, components: Components, hint: string): Operation["requestBody"] {
  const schema = components.embed(body, "input", hint);
  const { shape } = describe(body);
  const types = !shape.types.has("object") ? [JSON_TYPE] : bodyTypes(shape);
  return { required: !takesNothing(body), content: Object.fromEntries(types.map((type) => [type, { schema }])) };
}

/** Only a multipart form can carry a file. */
function bodyTypes(shape: Shape): string[] {
  const needsFile = [...shape.required].some((name) => {
    const field = shape.property(name);
    return field.types.has("file") || field.item(0).types.has("file");
  });
  return needsFile ? [MULTIPART] : [JSON_TYPE, URL_ENCODED, MULTIPART];
}

/** Whether the schema accepts `undefined`. JSON Schema cannot express that, so this runs the schema to find out. */
function takesNothing(schema: Schema): boolean {
  try {
    const result = validate(schema, undefined);
    if (!(result instanceof Promise)) return !result.problems;
    result.catch(() => {});
    return false;
  } catch {
    return false;
  }
}

/** Adds the headers that middleware documents. The route's own schema for a header takes precedence. */
function withHeaderParameters(own: Parameter[], added: readonly MiddlewareDocs[]): Parameter[] {
  const all = [...own];
  for (
    const [name, { description, required = false }] of added.flatMap((docs) =>
      Object.entries(docs.requestHeaders ?? {})
    )
  ) {
    if (all.some((other) => other.in === "header" && other.name.toLowerCase() === name.toLowerCase())) continue;
    all.push({ name, in: "header", required, description, schema: { type: "string" } });
  }
  return all;
}
