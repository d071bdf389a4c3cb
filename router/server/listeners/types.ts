import type { Settings } from "../options/settings.ts";

export type Handle = (request: Request, info: unknown) => Response | Promise<Response>;

/** What a listener is given. */
export interface Service {
  readonly settings: Settings;
  /** Makes the function that handles requests. */
  handler(connections: Connections): Handle;
  /** Resolves at a moment when no request's body is still arriving. */
  uploadsOver(): Promise<void>;
}

/** What a server lets Psi do with the connection of one request. */
export interface Connections {
  /** Aborts a response that has not been fully sent. It does nothing to a finished response. */
  cut(request: Request, info: unknown): void;
  /** Called with each response as it goes to the server. */
  onResponse?(response: Response, info: unknown): void;
  /** For a server with a single idle timer, which would cut a connection while its handler is still working. */
  readonly idleTimeout?: {
    lift(request: Request, info: unknown): void;
    restore(request: Request, info: unknown): void;
  };
}

/** One runtime's server, once it listens. */
export interface Listener {
  readonly port: number;
  /** Takes no more connections, and keeps the open ones. Called some time before `drain`, if other workers go on. */
  beginHandover?(): void;
  /** Takes no more connections, closes the idle ones, and resolves when the others have ended. */
  drain(): Promise<void>;
  /** Whether the server may still hold bytes of a response that have not gone to its client. */
  isSending(): boolean;
  /** Cuts every connection. */
  cut(): Promise<void>;
}
