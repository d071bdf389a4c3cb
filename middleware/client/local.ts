const LOCAL_HOST = /^(?:(?:[\w-]+\.)*localhost|127(?:\.\d+){3}|\[::1\])(?::\d+)?$/i;
const PROXY_HEADER = /forwarded|(?:client|connecting|real)-ip|^via$|^x-(?:envoy|original)-|^cdn-loop$/;

export function isLocalHost(host: string): boolean {
  return LOCAL_HOST.test(host);
}

/** Whether a request has a local host name and no proxy headers. A proxy may send a local host name too. */
export function looksLocal(host: string, headers: Headers): boolean {
  return isLocalHost(host) && ![...headers.keys()].some((name) => PROXY_HEADER.test(name));
}
