/** What Psi asks of the runtime that it is on. `server` is always the second argument of `fetch`. */

/** A response body that is wholly in memory. */
export type BodySource = string | Uint8Array | Blob;

/** A body that is in memory, and costs a copy to look at. */
export const UNCOPIED = Symbol("uncopied");
/** A file, which the server sends by itself. */
export const FILE = Symbol("file");
/** A stream that code feeds. */
export const STREAM = Symbol("stream");
/** A body of any kind, for all that the runtime tells. */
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

/** A runtime's limit on a message lies this far above the route's, so that a near miss is closed with Psi's reason. */
export const MESSAGE_MARGIN = 65_536;

/** Takes the events of one WebSocket. */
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

/** Switches protocols, sending `headers` with the 101. Nothing may fail after it: that would end the process. */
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
  /** Whether some reader has it, and may go on. */
  readonly isHeld: boolean;
  /** Fails every later read, and lets the server pass over the rest. */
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
  /** Takes charge of what the server leaves open. Gives the reason if the request cannot be served. */
  adopt(request: Request, server: unknown, client: { abort(): void }): string | undefined;
  /** One header, by its name in lower case. */
  header(request: Request, name: string): string | null;
}

/** Reading the body of a request, and getting rid of it. */
export interface RequestBodies {
  /** Whether the whole body is known to be in memory already. */
  hasArrived?(request: Request): boolean;
  /** Takes such a body. Reading it then takes no wait, and no more memory. */
  takeArrived?(request: Request): Uint8Array<ArrayBuffer> | string | undefined;
  /** The fastest read of a whole body. It has no limit. */
  read(request: Request): Uint8Array<ArrayBuffer> | Promise<Uint8Array<ArrayBuffer>>;
  /** Calls back after the response, where a body that is not read to its end would block the connection. */
  onUnread?(request: Request, server: unknown, callback: (rest: UnreadBody) => void): void;
  /** Takes over a body that cannot be cancelled while a read waits, and tells whether it has. That read then fails. */
  cancelAfterRead?(reader: ReadableStreamDefaultReader): boolean;
}

/** A client's connection, and its leaving. */
export interface Clients {
  /** Stops the server from cutting a connection for being silent. */
  keepOpen?(request: Request, server: unknown): void;
  /** Starts to listen for the client's leaving, where the server would not tell of it afterwards. */
  watch?(request: Request): void;
  /** Whether the client has left. Ask it before the response is handed over. */
  hasLeft(request: Request, server: unknown): boolean | Promise<boolean>;
  /** Whether this is how a read of the request's body fails when its client leaves. */
  isDisconnect(error: Error, request: Request, server: unknown): boolean;
  /** The way to a WebSocket. Throws, saying what to do, if the server has none. */
  upgradeFor(request: Request, server: unknown): Upgrade;
}

/** Building a response, and looking into one. */
export interface Responses {
  /** An `init` with these headers and the status 200, if there is one that the constructor reads faster than an object. */
  prepareInit?(headers: Readonly<Record<string, string>>): ResponseInit;
  /** A response with these plain headers, if there is a faster way to one than the constructor. */
  ofText?(body: string, status: number, headers: Readonly<Record<string, string>>): Response | undefined;
  /** The fastest way to a response's headers. It checks nothing: give it names in lower case, and plain values. */
  headersOf(response: Response): BareHeaders;
  /** What the body is. Unlike reading `response.body`, asking does not change how it is sent. */
  bodyOf(response: Response): BodyKind;
  /** Looks at a body that was `UNCOPIED`. It may have become a stream since. */
  copyBody?(response: Response): BodySource | typeof STREAM;
  /** The headers that say that a body is in this content coding already. */
  encodingHeaders(coding: string): Record<string, string>;
  /** Whether `fetch` has undone the `Content-Encoding` that its response still has. */
  wasDecoded(response: Response): boolean;
}

/** Handing a response to the server. */
export interface Delivery {
  /** Whether the server keeps quiet about a stream that fails, unless Psi watches it. */
  readonly hidesFailures?: boolean;
  /** Throws if the server would choke on the response. */
  checkSendable(response: Response): void;
  /** Comes before `deliver` for a watched stream, where the server would lose its length or its failure, or hold back its headers. */
  prepareStream?(response: Response, request: Request, server: unknown): Response | Promise<Response>;
  /** What to give the server for this response. */
  deliver(response: Response, request: Request): Response;
}
