import { type End, type Leftover, OpenWork, unownedWork, type Work } from "../../internal/open_work.ts";
import type { ServerState } from "../../runtime/serve_note.ts";

/** What a server is doing, and how far its stop has come. */
export class ServerWork extends OpenWork implements ServerState {
  isStopping = false;
  /** Whether each response asks its client to close the connection. */
  isClosing = false;
  /** The unowned work that was already open when the server started. A stop does not wait for it. */
  readonly earlier: WeakSet<Work> = new WeakSet(unownedWork.list());
  /** Set once streams are being ended. */
  #grace: number | undefined;

  override hold(describe: () => string, end?: End, kind?: Leftover): () => void {
    const grace = this.#grace;
    if (end && grace !== undefined) queueMicrotask(() => end(grace));
    return super.hold(describe, end, kind);
  }

  /** Ends event streams and WebSockets, and any that open from now on. */
  endStreams(grace: number): void {
    this.#grace = grace;
    for (const work of this.list()) work.end?.(grace);
  }
}
