import type { Socket } from "node:net";
import { builtin, deno, isDenoBefore, isOlderBun } from "../../router/internal/mod.ts";

/** Opens a socket to the URL's origin. Calls `onReady` once it is safe to write, or with a certificate error. */
export function dial({ protocol, hostname, port }: URL, onReady: (error?: Error) => void): Socket {
  const secure = protocol === "https:";
  const host = hostname.replace(/^\[|\]$/g, "");
  const address = { host, port: Number(port || (secure ? 443 : 80)), allowHalfOpen: true };
  if (!secure) return builtin("net").connect(address).on("connect", () => onReady());

  const tls = builtin("tls");
  const servername = builtin("net").isIP(host) ? undefined : host;
  // The global agent holds the process's own certificate authorities and client certificate.
  const { options } = builtin("https").globalAgent;
  const socket = tls.connect({ servername, ...options, ...address, ALPNProtocols: ["http/1.1"] });
  if (deno && !isDenoBefore(7)) pauseBelowTls(socket);
  return socket.on("secureConnect", () => {
    // An older Bun checks a certificate only against a host name. For an IP address, it accepts any name.
    const isUnchecked = isOlderBun && socket.authorized && !servername && !options.servername;
    const { checkServerIdentity = tls.checkServerIdentity } = options;
    onReady(isUnchecked ? checkServerIdentity(host, socket.getPeerCertificate()) : undefined);
  });
}

/** The part of Deno's TLS socket that reads from the network. */
interface TcpHandle {
  readStart(): void;
  readStop(): void;
}

/** From Deno 2.7, a paused TLS socket buffers without a bound, and may lose its end. So pause TCP instead. */
function pauseBelowTls(socket: Socket): void {
  const [push, read] = [socket.push.bind(socket), socket._read.bind(socket)];
  let paused: TcpHandle | undefined;
  socket.push = (chunk) => {
    const tcp = (socket as { _handle?: { _nativeTcpHandle?: TcpHandle } })._handle?._nativeTcpHandle;
    const hasRoom = push(chunk);
    if (hasRoom || !tcp || chunk === null) return hasRoom;
    (paused = tcp).readStop();
    return true;
  };
  socket._read = (size) => {
    paused?.readStart();
    paused = undefined;
    read(size);
  };
}
