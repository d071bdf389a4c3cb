/** What Psi asks of the runtime that it is on. `server` is always the second argument of `fetch`. */

/** A response body that is wholly in memory. */
export type BodySource = string | Uint8Array | Blob;

/** A body that is in memory, but must be copied to be read. */
export const UNCOPIED = Symbol("uncopied");
/** A file, which the server sends by itself. */
export const FILE = Symbol("file");
/** A stream that code feeds. */
export const STREAM = Symbol("stream");
/** A body whose kind the runtime does not reveal. */
export const HIDDEN = Symbol("hidden");

/** What a response's body is. `null` means that there is none. */
export type BodyKind = BodySource | null | typeof UNCOPIED | typeof FILE | typeof STREAM | typeof HIDDEN;

/** A runtime's own WebSocket, cut down to what all of them can do. */
export interface Transport {
  send(data: string | Uint8Array): void;
  close(code: number, reason: string): void;
  buffered(): number;
  /** Joins what `sending` sends into one write, where the runtime can. */
  cork?(sending: () => void): void;
  /** Closes the connection without a handshake, where the runtime can. */
  terminate?(): void;
}

/** A runtime's message limit is this far above the route's, so that Psi itself closes a near miss, with its reason. */
export const MESSAGE_MARGIN = 65_536;

/** Receives the events of one WebSocket. */
export interface SocketEvents {
  readonly protocol: string;
  readonly maxMessageBytes: number;
  opened(transport: Transport): void;
  received(data: string | Uint8Array): void;
  /** The runtime has refused a message for its size. */
  overflowed(): void;
  broke(error: unknown): void;
  closed(code: number, reason: string): void;
}

/** Switches protocols, sending `headers` with the 101. Nothing may fail after this call, or the process would end. */
export type Upgrade = (events: SocketEvents, headers: Headers) => Response;

/** What `testClient` gives an app in place of a server's own details. */
export interface TestInfo {
  readonly isTestClient?: boolean;
  readonly upgradeForTest?: Upgrade | undefined;
}

export type BareHeaders = Pick<Headers, "get" | "has" | "set" | "append"> & {
  forEach(visit: (value: string, name: string) => void): void;
};

/** What is left of a request's body once its response has gone. */
export interface UnreadBody {
  /** Whether a reader holds the body, and may go on reading it. */
  readonly isHeld: boolean;
  /** Makes every later read fail, and lets the server discard the rest. */
  drop(): void;
}

/** What a read of a dropped body fails with. */
export function droppedBodyError(): TypeError {
  return new TypeError("Cannot read the request's body: its response is over");
}

export interface Runtime {
  readonly requests: Requests;
  readonly bodies: RequestBodies;
  readonly clients: Clients;
  readonly responses: Responses;
  readonly delivery: Delivery;
}

/** Reading the head of a request. */
export interface Requests {
  urlOf(request: Request): string;
  /** Guards against errors that the server leaves unhandled. Returns a reason if the request cannot be served. */
  adopt(request: Request, server: unknown, client: { abort(): void }): string | undefined;
  /** One header, by its name in lower case. */
  header(request: Request, name: string): string | null;
}

/** Reading the body of a request, and discarding it. */
export interface RequestBodies {
  /** Whether the whole body is known to be in memory already. */
  hasArrived?(request: Request): boolean;
  /** Takes a body that has fully arrived, with no wait and no copy. */
  takeArrived?(request: Request): Uint8Array<ArrayBuffer> | string | undefined;
  /** The fastest read of a whole body. It has no limit. */
  read(request: Request): Uint8Array<ArrayBuffer> | Promise<Uint8Array<ArrayBuffer>>;
  /** Calls back after the response, on a server where a body that is not read to its end blocks the connection. */
  onUnread?(request: Request, server: unknown, callback: (rest: UnreadBody) => void): void;
  /** Takes over a body that cannot be cancelled during a read, which then fails. Returns whether it did so. */
  cancelAfterRead?(reader: ReadableStreamDefaultReader): boolean;
}

/** A client's connection, and detecting its disconnect. */
export interface Clients {
  /** Stops the server from cutting a connection for being silent. */
  keepOpen?(request: Request, server: unknown): void;
  /** Starts listening for a disconnect, on a server that would not report one that has already happened. */
  watch?(request: Request): void;
  /** Whether the client has left. Call it before the response goes to the server. */
  hasLeft(request: Request, server: unknown): boolean | Promise<boolean>;
  /** Whether the error is the one that a body read fails with when the client leaves. */
  isDisconnect(error: Error, request: Request, server: unknown): boolean;
  /** The function that upgrades to a WebSocket. If the server has none, throws an error that says what to do. */
  upgradeFor(request: Request, server: unknown): Upgrade;
}

/** Building a response, and looking into one. */
export interface Responses {
  /** An `init` with these headers and status 200, in a form that the constructor reads faster than a plain object. */
  prepareInit?(headers: Readonly<Record<string, string>>): ResponseInit;
  /** Builds a response with these plain headers faster than the constructor does, or returns `undefined`. */
  ofText?(body: string, status: number, headers: Readonly<Record<string, string>>): Response | undefined;
  /** The fastest way to a response's headers. It checks nothing: give it names in lower case, and plain values. */
  headersOf(response: Response): BareHeaders;
  /** What the body is. Unlike reading `response.body`, asking does not change how it is sent. */
  bodyOf(response: Response): BodyKind;
  /** Copies a body that was `UNCOPIED`. It may have become a stream since. */
  copyBody?(response: Response): BodySource | typeof STREAM;
  /** The headers that mark a body as already encoded in this content coding. */
  encodingHeaders(coding: string): Record<string, string>;
  /** Whether `fetch` has decoded the body, although the response still has its `Content-Encoding`. */
  wasDecoded(response: Response): boolean;
}

/** Handing a response to the server. */
export interface Delivery {
  /** Whether a stream's failure goes unreported by the server, unless Psi watches the stream. */
  readonly hidesFailures?: boolean;
  /** Throws if the server would be unable to send the response. */
  checkSendable(response: Response): void;
  /** Runs before `deliver` for a watched stream. A server may lose its length or failure, or delay its headers. */
  prepareStream?(response: Response, request: Request, server: unknown): Response | Promise<Response>;
  /** What to give the server for this response. */
  deliver(response: Response, request: Request): Response;
}
