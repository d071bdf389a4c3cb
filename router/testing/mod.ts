/**
 * Tools for testing a Psi app: in process, or over a real socket.
 *
 * @module
 */
export { type TestServer, testServer } from "./server.ts";
