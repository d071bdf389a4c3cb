/** Chromium applies `form-action` to the redirect after a form's POST, and reports a block only in its console. */
import { warn } from "../../router/internal/stdio/report.ts";

const HOST_SOURCE = /^(?:([a-z][a-z\d+.-]*):\/\/)?(\*|(?:\*\.)?[^/:*']+)(?::(\d+|\*))?(?:\/|$)/i;

/** Makes a function that checks the response to a POST, and warns of the first redirect that the policy blocks. */
export function formActionWatch(policy: string): (request: Request, url: URL, response: Response) => void {
  const sources = /(?:^|; )form-action ([^;]*)/.exec(policy)?.[1].split(" ");
  let hasWarned = false;
  return (request, url, response) => {
    const location = response.headers.get("location");
    if (!sources || hasWarned || !location || !URL.canParse(location, url) || !isForm(request.headers)) return;
    const target = new URL(location, url);
    // A proxy may have hidden this site's own scheme and host.
    const isOwn = target.host === url.host || target.origin === request.headers.get("origin");
    if (isOwn || sources.some((source) => allows(source, target))) return;
    hasWarned = true;
    const source = target.origin === "null" ? target.protocol : target.origin;
    warn(
      `A form was answered with a redirect to ${source}, which browsers block under the policy of secureHeaders. ` +
        `If it is meant, set contentSecurityPolicy: { "form-action": ["'self'", "${source}"] }.`,
    );
  };
}

function isForm(headers: Headers): boolean {
  const mode = headers.get("sec-fetch-mode");
  return mode === null ? /form-(?:urlencoded|data)/i.test(headers.get("content-type") ?? "") : mode === "navigate";
}

/** A source's path does not count after a redirect (CSP Level 3). */
function allows(source: string, { protocol, hostname, port }: URL): boolean {
  const hasScheme = (scheme: string) => protocol === `${scheme}:` || protocol === `${scheme}s:`;
  if (source.endsWith(":")) return hasScheme(source.slice(0, -1).toLowerCase());
  const [, scheme = "http", host, ownPort = ""] = HOST_SOURCE.exec(source.toLowerCase()) ?? [];
  if (host === undefined || !hasScheme(scheme)) return false;
  const hasPort = source === "*" || ownPort === "*" || ownPort === port ||
    (port === "" && /^(?:80|443)$/.test(ownPort));
  return hasPort && (host.startsWith("*") ? hostname.endsWith(host.slice(1)) : hostname === host);
}
