/**
 * Closes a worker's listening socket, and leaves its connections open. `Deno.serve` can only close both at once, which
 * loses each request that it has yet to read. So this calls Linux's C library itself.
 */
import { deno, type DenoHost, isGranted } from "../../internal/host.ts";

interface Libc {
  getsockopt(descriptor: number, level: number, option: number, value: Uint32Array, length: Uint32Array): number;
  getsockname(descriptor: number, address: Uint8Array, length: Uint32Array): number;
  shutdown(descriptor: number, how: number): number;
}

interface NativeHost extends DenoHost {
  dlopen(name: string, signatures: object): { readonly symbols: Libc; close(): void };
  readDirSync(path: string): Iterable<{ name: string }>;
}

const SIGNATURES = {
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
};
const [SOL_SOCKET, SO_ACCEPTCONN, SHUT_RD, AF_INET, AF_INET6] = [1, 30, 0, 2, 10];

/** Deno's next `accept` then fails, and its server's `finished` rejects. Throws if Deno does not allow this. */
export function closeListeningSocket(port: number): void {
  if (!isGranted("ffi")) throw new Error("Deno needs --allow-all for that");
  const host = deno as NativeHost;
  const descriptors = Array.from(host.readDirSync("/proc/self/fd"), ({ name }) => Number(name));
  const libc = host.dlopen("libc.so.6", SIGNATURES);
  const listening = descriptors.find((descriptor) => listeningPortOf(libc.symbols, descriptor) === port);
  if (listening !== undefined) libc.symbols.shutdown(listening, SHUT_RD);
  libc.close();
}

/** A call that fails leaves its buffer at zero, so any other kind of descriptor gives `undefined`. */
function listeningPortOf(libc: Libc, descriptor: number): number | undefined {
  const isListening = new Uint32Array(1);
  libc.getsockopt(descriptor, SOL_SOCKET, SO_ACCEPTCONN, isListening, Uint32Array.of(isListening.byteLength));
  if (!isListening[0]) return undefined;
  // An IP address begins with its family, and then its port in network byte order. The rest is cut off.
  const address = new Uint8Array(4);
  libc.getsockname(descriptor, address, Uint32Array.of(address.byteLength));
  const [family] = new Uint16Array(address.buffer);
  return family === AF_INET || family === AF_INET6 ? new DataView(address.buffer).getUint16(2) : undefined;
}
