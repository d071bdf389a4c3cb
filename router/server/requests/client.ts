import type { BodyClock } from "../../body/body_clock.ts";
import type { SendDeadline } from "../../runtime/serve_note.ts";
import type { Connections } from "../listeners/types.ts";

/** The client of one request: its send deadline, and a way to cut its connection. */
export class Client {
  readonly #request: Request;
  readonly #info: unknown;
  readonly #connections: Connections;
  readonly #clock: BodyClock;

  constructor(request: Request, info: unknown, connections: Connections, clock: BodyClock) {
    this.#request = request;
    this.#info = info;
    this.#connections = connections;
    this.#clock = clock;
  }

  onResponse(response: Response): void {
    this.#connections.onResponse?.(response, this.#info);
  }

  sendDeadline(expire: () => void): SendDeadline {
    const [clock, timed] = [this.#clock, { credit: 0, expire }];
    return {
      start() {
        timed.credit = clock.firstCredit;
        clock.start(timed);
      },
      pause: () => clock.pause(timed),
    };
  }

  cut(): void {
    this.#connections.cut(this.#request, this.#info);
  }
}
