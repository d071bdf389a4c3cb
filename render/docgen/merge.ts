/** Merges two routes as alternatives. OpenAPI allows one operation for a path and method, but Psi allows several. */
import type { JsonSchema } from "../../router/schema/outline.ts";
import type { Content, Operation, Parameter } from "./document.ts";

export function mergeOperations(a: Operation, b: Operation): Operation {
  const bodies = [a.requestBody, b.requestBody];
  const otherSummary = a.summary && b.summary !== a.summary ? b.summary : undefined;
  return {
    operationId: a.operationId ?? b.operationId,
    summary: a.summary ?? b.summary,
    description: unite([a.description, otherSummary, b.description].filter(Boolean)).join("\n\n") || undefined,
    tags: (a.tags || b.tags) && unite([...a.tags ?? [], ...b.tags ?? []]),
    deprecated: a.deprecated && b.deprecated,
    servers: a.servers && b.servers && unite([...a.servers, ...b.servers]),
    security: (a.security || b.security) && unite([...a.security ?? [{}], ...b.security ?? [{}]]),
    parameters: (a.parameters || b.parameters) && mergeParameters(a.parameters ?? [], b.parameters ?? []),
    requestBody: (a.requestBody || b.requestBody) && {
      required: bodies.every((body) => body?.required),
      content: mergeContent(a.requestBody?.content, b.requestBody?.content)!,
    },
    responses: mergeRecords(a.responses, b.responses, (first, second) => ({
      description: unite([first.description, second.description]).join("; "),
      headers: (first.headers || second.headers) && { ...second.headers, ...first.headers },
      content: mergeContent(first.content, second.content),
    })),
  };
}

/** A parameter is required only if both alternatives need it. */
export function mergeParameters(a: Parameter[], b: Parameter[]): Parameter[] {
  const counterpart = (own: Parameter, list: Parameter[]) => list.find((p) => p.in === own.in && p.name === own.name);
  return [
    ...a.map((own) => {
      const other = counterpart(own, b);
      if (!other) return { ...own, required: false };
      return { ...own, required: own.required && other.required, schema: either(own.schema, other.schema) };
    }),
    ...b.filter((own) => !counterpart(own, a)).map((own) => ({ ...own, required: false })),
  ];
}

function mergeContent(a: Content | undefined, b: Content | undefined): Content | undefined {
  if (!a || !b) return a ?? b;
  return mergeRecords(a, b, (x, y) => ({ schema: x.schema && y.schema && either(x.schema, y.schema) }));
}

function mergeRecords<T>(a: Record<string, T>, b: Record<string, T>, merge: (a: T, b: T) => T): Record<string, T> {
  const keys = unite([...Object.keys(a), ...Object.keys(b)]);
  return Object.fromEntries(keys.map((key) => [key, a[key] && b[key] ? merge(a[key], b[key]) : a[key] ?? b[key]]));
}

function either(a: JsonSchema, b: JsonSchema): JsonSchema {
  const anyOf = unite([a, b].flatMap((one) => one.anyOf && Object.keys(one).length === 1 ? one.anyOf : [one]));
  return anyOf.length === 1 ? anyOf[0] : { anyOf };
}

function unite<T>(values: T[]): T[] {
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}
