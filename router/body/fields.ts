import { HttpError } from "../http/http_error.ts";
import { malformed } from "./refusals.ts";

/** One named value of a form, a query or a header list. */
export type Field = readonly [name: string, value: string | File, more?: FieldReadings];

/** Other ways to read a field, as JSON or as a file, and the error if it is not valid text. */
export interface FieldReadings {
  /** Set if the field's bytes are not valid text. Its value then has replacement characters, and must not be used. */
  readonly fault?: HttpError;
  /** The value of a part whose type is JSON. */
  readonly json?: () => unknown;
  /** A part without a file name, as a file. */
  readonly file?: () => File;
}

/** Decodes a text field. A decoding error is stored, not thrown, since an unused field must not fail a request. */
export function textField(decode: () => Field, name: () => string, bytes: Uint8Array): Field {
  try {
    return decode();
  } catch (fault) {
    if (!(fault instanceof HttpError)) throw fault;
    return [name(), new TextDecoder().decode(bytes), { fault }];
  }
}

const MAX_FIELDS = 10_000;

/** A hidden input of this name is filled in by the browser with the form's encoding. */
export const CHARSET_FIELD = "_charset_";

/** Throws if a form that has `count` fields cannot take another. */
export function checkRoomForField(count: number, subject: string): void {
  if (count >= MAX_FIELDS) throw malformed(`${subject} has more fields than the limit of ${MAX_FIELDS}`);
}

/** Returns a field's value for use. Throws if its bytes are not valid text. */
export function valueOf([, value, more]: Field): string | File {
  if (more?.fault) throw more.fault;
  return value;
}
