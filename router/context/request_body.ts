import { type Field, valueOf } from "../body/fields.ts";
import type { IncomingBody } from "../body/incoming_body.ts";
import { isFormType, isJsonType, MULTIPART, type Parameterized, URL_ENCODED } from "../body/media_type.ts";
import { partsOf } from "../body/multipart/parts.ts";
import { wrongType } from "../body/refusals.ts";
import { InputError } from "../http/input_error.ts";
import type { Bytes } from "../internal/bytes.ts";
import type { Eventually } from "../internal/eventually.ts";
import { shapeFields, shapeJson, submittedValues } from "../schema/coerce.ts";
import { locate, validate, type Validation } from "../schema/validate.ts";
import type { BodyPart, RequestBody, Schema } from "../types.ts";
import { fieldsOf, jsonOf, mediaTypeOf, spooled, textOf } from "./parse_body.ts";

interface BodyOwner {
  readonly request: Request;
  startBody(): IncomingBody;
}

/** `ctx.body`. Each call parses afresh, so no caller sees another caller's changes to a result. */
export class Body implements RequestBody {
  readonly #ctx: BodyOwner;

  constructor(ctx: BodyOwner) {
    this.#ctx = ctx;
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    return new Uint8Array(await this.#read());
  }

  async text(): Promise<string> {
    const type = mediaTypeOf(this.#ctx.request);
    return textOf(await this.#read(), type);
  }

  json<T>(schema?: Schema<T>): Promise<T> {
    // Not an async function: most bodies have arrived already, and each `await` costs a microtask.
    try {
      const type = mediaTypeOf(this.#ctx.request);
      if (!isJsonType(type.value)) throw wrongType(type.value, ["application/json"]);
      const content = this.#read();
      const parse = (whole: Bytes) => schema ? this.#checkedJson(whole, type, schema) : jsonOf(whole, type) as T;
      return content instanceof Promise ? content.then(parse) : Promise.resolve(parse(content));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #read(): Eventually<Bytes> {
    return this.#ctx.startBody().content.read(this.#ctx.request);
  }

  async #checkedJson<T>(content: Bytes, type: Parameterized, schema: Schema<T>): Promise<T> {
    const absent = content.length === 0 ? await validate(schema, undefined) : undefined;
    if (absent && !absent.problems) return absent.value;
    return accepted(await validate(schema, shapeJson(jsonOf(content, type), schema)), [], schema);
  }

  async form<T>(schema?: Schema<T>): Promise<T> {
    const type = mediaTypeOf(this.#ctx.request);
    if (!isFormType(type.value)) throw wrongType(type.value, [URL_ENCODED, MULTIPART]);
    const content = spooled(this.#ctx.startBody(), this.#ctx.request, type) ?? this.#read();
    const fields = fieldsOf(await content, type);
    if (schema) return accepted(await validate(schema, shapeFields(fields, schema)), fields, schema);
    const form = new FormData();
    for (const field of fields) form.append(field[0], valueOf(field));
    return form as T;
  }

  async *parts(): AsyncIterableIterator<BodyPart> {
    const { request } = this.#ctx;
    const type = mediaTypeOf(request);
    if (type.value !== MULTIPART) throw wrongType(type.value, [MULTIPART]);
    yield* partsOf(this.#ctx.startBody(), request, type.parameters);
  }
}

function accepted<T>(result: Validation<T>, fields: readonly Field[], schema: Schema): T {
  if (result.problems) throw new InputError(locate("body", result.problems), submittedValues(fields, "body", schema));
  return result.value;
}
