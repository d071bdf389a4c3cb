import { folder } from "../support/folder.ts";
import { startScript } from "../support/runtime.ts";

/** Starts the example site. Unless DATA_DIR is given, its data is in a folder that goes when the server does. */
export async function startSite(on, env = {}) {
  const data = folder();
  const flags = on === "deno" && env.WORKERS ? ["--unstable-net"] : [];
  const server = await startScript(on, "examples/site/main.ts", { DATA_DIR: data.root, ...env }, flags);
  return {
    ...server,
    async [Symbol.asyncDispose]() {
      await server[Symbol.asyncDispose]();
      data[Symbol.dispose]();
    },
  };
}

/** A visitor who keeps one cookie. `visit` gives a redirect's target, or else the page. */
export function visitor() {
  const self = {
    cookie: "",
    async visit(server, path, body) {
      const headers = { cookie: self.cookie, accept: "text/html", connection: "close" };
      const response = await fetch(server.url + path, {
        method: body ? "POST" : "GET",
        body,
        headers,
        redirect: "manual",
      });
      self.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? self.cookie;
      const text = await response.text();
      return response.headers.get("location") ?? text;
    },
  };
  return self;
}
