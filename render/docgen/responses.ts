/** An operation's responses: those that the route declares, and those that its schemas and middleware imply. */
import type { MiddlewareDocs, ResponseDoc, Responses, RouteOptions } from "../../mod.ts";
import { statusTitle } from "../../router/http/status.ts";
import { isSchema } from "../../router/schema/validate.ts";
import { isEncoding } from "../../router/schema/zod_codec.ts";
import type { Components } from "./components.ts";
import type { Answer, Operation } from "./document.ts";

const SUCCESS = /^[123]/;

export function responsesOf(
  options: RouteOptions,
  added: readonly MiddlewareDocs[],
  components: Components,
  hint: string,
): Operation["responses"] {
  const own = docsByStatus(options.responses);
  const implied = [refusalsOfInput(options), ...added.map(({ responses }) => responses)].map(docsByStatus);
  const statuses = [...implied, own].flatMap(Object.keys);
  const onSuccess = Object.assign({}, ...added.map(({ responseHeaders }) => responseHeaders));

  return Object.fromEntries(
    [...statuses.some((status) => SUCCESS.test(status)) ? [] : ["200"], ...statuses, "default"].map((status) => {
      const others = implied.flatMap((docs) => docs[status] ?? []);
      const reasons = [...new Set(others.flatMap(({ description }) => description ?? []))].join("; ");
      const headers = Object.assign(
        {},
        SUCCESS.test(status) && onSuccess,
        ...[...others, own[status]].map((doc) => doc?.headers),
      );
      const doc = own[status] ??
        { ...others.find(({ body, type }) => body || type), description: reasons || undefined };
      return [status, answerOf(status, { ...doc, headers }, components, hint)];
    }),
  );
}

function docsByStatus(responses: Responses = {}): Record<string, ResponseDoc> {
  return Object.fromEntries(
    Object.entries(responses).map(([status, given = {}]) => [
      status,
      typeof given === "string" ? { description: given } : isSchema(given) ? { body: given } : given,
    ]),
  );
}

function refusalsOfInput({ params, query, headers, cookies, body }: RouteOptions): Responses {
  return {
    ...(params || query || headers || cookies || body) && { 400: "The request is malformed or not valid" },
    ...body && {
      413: "The body is too large",
      415: "The body has another media type, charset or encoding",
      422: "The body is not valid",
    },
    default: "Any other error",
  };
}

function answerOf(status: string, doc: ResponseDoc, components: Components, hint: string): Answer {
  const headers = Object.entries(doc.headers ?? {}).map(([name, given]) => [
    name,
    typeof given === "string"
      ? { description: given, schema: { type: "string" } }
      : { schema: components.embed(given, "output", `${hint}Header`) },
  ]);
  const schema = doc.body && components.embed(doc.body, isEncoding(doc.body) ? "input" : "output", hint);
  const usual = SUCCESS.test(status) ? undefined : components.errorContent;
  return {
    description: doc.description ?? phraseOf(status),
    headers: headers.length > 0 ? Object.fromEntries(headers) : undefined,
    content: doc.body || doc.type ? { [doc.type ?? "application/json"]: { schema } } : usual,
  };
}

function phraseOf(status: string): string {
  if (/^[45]\d/.test(status)) return statusTitle(Number(status));
  return ["Information", "Success", "Redirection"][Number(status[0]) - 1] ?? "Error";
}
