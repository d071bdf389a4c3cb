import { restEndpointMethods } from "@octokit/plugin-rest-endpoint-methods";

/** GitHub's REST API as `"METHOD /pattern"` lines, without the duplicates that differ only in their params' names. */
export function githubRoutes(): string[] {
  const routes = new Map<string, string>();
  // The package keeps its table private, but hands each endpoint to `request.defaults` when it is first read.
  const defaults = ({ method, url }: { method: string; url: string }) => {
    const route = `${method} ${url.replace(/\{\?.*\}|\?.*/, "")}`;
    const shape = route.replace(/\{[^}]*\}/g, "{}");
    if (!routes.has(shape)) routes.set(shape, route);
    return () => {};
  };
  const { rest } = restEndpointMethods({ request: { defaults } } as never);
  for (const scope of Object.values(rest)) Object.values(scope);
  return [...routes.values()];
}

/** A request for a route, and the params that it must give. */
export function sampleOf(route: string): { method: string; path: string; params: Record<string, string> } {
  const [method, pattern] = route.split(" ");
  const params: Record<string, string> = {};
  const path = pattern.replace(/\{([^}]+)\}/g, (_match, name) => params[name] = `${name.slice(0, 4)}42`);
  return { method, path, params };
}
