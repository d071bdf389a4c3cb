/** Finds the connections that Deno has accepted, but that have sent no request yet. Only Linux's /proc shows them. */
import { deno, type DenoHost } from "../../internal/host.ts";

interface Files extends DenoHost {
  readDirSync(path: string): Iterable<{ name: string }>;
  readLinkSync(path: string): string;
  readTextFileSync(path: string): string;
}

const files = deno as Files;

/** A connection that has been silent for this long is taken to be idle. */
const IDLE_TIME = 250;

export class NewConnections {
  readonly #port: number;
  /** When each client's port was first seen. */
  readonly #since = new Map<number, number>();

  constructor(port: number) {
    this.#port = port;
    this.isAnyAwaited();
  }

  heardFrom(clientPort: number): void {
    this.#since.set(clientPort, -Infinity);
  }

  /** Whether a new connection's request is still to come. */
  isAnyAwaited(): boolean {
    const [ports, now] = [clientPorts(this.#port), performance.now()];
    for (const port of ports) if (!this.#since.has(port)) this.#since.set(port, now);
    return ports.some((port) => now - this.#since.get(port)! < IDLE_TIME);
  }
}

/** The remote ports of this process's connections on `port`. */
function clientPorts(port: number): number[] {
  const descriptors = attempt(() => [...files.readDirSync("/proc/self/fd")]) ?? [];
  const own = new Set(descriptors.map(({ name }) => attempt(() => files.readLinkSync(`/proc/self/fd/${name}`))));
  const table = ["tcp", "tcp6"].map((name) => attempt(() => files.readTextFileSync(`/proc/self/net/${name}`))).join("");
  // The columns are the local address, the remote one, the state (01 is established), five others and the inode.
  const row = new RegExp(`:0*${port.toString(16)} \\w+:(\\w+) 01(?: +\\S+){5} +(\\d+)`, "gi");
  return [...table.matchAll(row)].filter((match) => own.has(`socket:[${match[2]}]`)).map((match) =>
    parseInt(match[1], 16)
  );
}

/** A descriptor may have been closed since it was listed, and a machine may lack IPv6. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
