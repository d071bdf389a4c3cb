import type { Field } from "./fields.ts";

/** What `uploads` puts in place of a multipart form's read into memory. */
export interface Spool {
  readonly maxFileSize: number;
  readonly maxFiles: number;
  /** The body limit from before `uploads`, which still bounds whatever is held in memory. */
  readonly maxInMemory: number;
  /**
   * The form, with its files on disk. It is read once. An empty body gives `undefined`. With `findsRefusedFile`, a body
   * that says it is too large is read all the same, up to the file that is at fault.
   */
  fields(request: Request, findsRefusedFile: boolean): Promise<Field[] | undefined>;
}

/** A file that was past `maxFileSize` or `maxFiles`. */
export interface RefusedFile {
  readonly field: string;
  /** For the person who filled in the form. */
  readonly message: string;
  readonly issue: { readonly code: "file_too_large" | "too_many_files"; readonly maximum: number };
  /** The fields that came before it. */
  before: readonly Field[];
  /** Whether `onInvalid` has had it, so that its answer stands in place of the 413. */
  isShown?: boolean;
}
