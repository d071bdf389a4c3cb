import { format } from "node:util";

/** Collects what a console method prints, until it is disposed of: `using errors = captureConsole("error")`. */
export function captureConsole(method) {
  const original = console[method];
  const lines = [];
  console[method] = (...values) => lines.push(format(...values));
  return { lines, [Symbol.dispose]: () => console[method] = original };
}
