import type { Settings } from "./settings.ts";

export type Handle = (request: Request, info: unknown) => Response | Promise<Response>;

/** What a listener is given. */
export interface Service {
  readonly settings: Settings;
  /** Makes the function that answers. `idleTimeout` is for a server that would cut a connection while its handler works. */
  handler(idleTimeout?: IdleTimeout): Handle;
  /** Resolves at a moment when no request's body is on its way. */
  uploadsOver(): Promise<void>;
}

export interface IdleTimeout {
  lift(request: Request, info: unknown): void;
  restore(request: Request, info: unknown): void;
}

/** One runtime's server, once it listens. */
export interface Listener {
  readonly port: number;
  /** Is called some time before `drain`, if other workers go on serving. */
  beginHandover?(): void;
  /** Takes no more connections, closes the idle ones, and resolves when the others have ended. */
  drain(): Promise<void>;
  /** Cuts every connection. */
  cut(): Promise<void>;
}
