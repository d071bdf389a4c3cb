import { Router } from "@psijs/psi";
import { deferred } from "../support/wait.ts";

export const encode = (text) => new TextEncoder().encode(text);

/** An app that answers everything with `handler`, behind the middleware. */
export function behind(middleware, handler = () => new Response("ok")) {
  return new Router().use(...[middleware].flat()).all("/*", handler);
}

/** The named headers of a response, as plain values. */
export function pick(response, ...names) {
  return names.map((name) => response.headers.get(name));
}

/** A body that the test feeds by hand. */
export function manualStream() {
  const cancelled = deferred();
  let controller;
  const body = new ReadableStream({ start: (given) => void (controller = given), cancel: cancelled.resolve });
  return {
    body,
    cancelled: cancelled.promise,
    send: (text) => controller.enqueue(encode(text)),
    close: () => controller.close(),
    fail: (error) => controller.error(error),
  };
}
