import type { Field } from "./fields.ts";

/** The reader that `uploads` installs, so that a multipart form is not read into memory. */
export interface Spool {
  readonly maxFileSize: number;
  readonly maxFiles: number;
  /** The body limit from before `uploads`, which still bounds whatever is held in memory. */
  readonly maxInMemory: number;
  /**
   * Reads the form once, and stores its files on disk. An empty body gives `undefined`. With `findsRefusedFile`, a body
   * whose declared length is too large is still read, up to the file that is at fault.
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
  /** Whether it has been passed to `onInvalid`, whose response then replaces the 413. */
  isShown?: boolean;
}
